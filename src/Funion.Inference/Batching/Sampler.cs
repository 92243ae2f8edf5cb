using System.Numerics;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Chooses one job's tokens: penalties, then temperature, top-k and top-p. Its draws depend on its seed alone.</summary>
internal sealed class Sampler(SamplingOptions options, int[] prompt)
{
    // How often the answer holds each token; 0 for one that only the prompt holds.
    private readonly Dictionary<int, int> seen = options.RepetitionPenalty == 1 ? [] : prompt.Distinct().ToDictionary(token => token, _ => 0);

    private ulong state = (ulong)(options.Seed ?? BitConverter.ToInt64(RandomNumberGenerator.GetBytes(sizeof(long))));

    /// <summary>The next token, or null if the logits are not numbers. It overwrites them.</summary>
    public int? Next(Span<float> logits)
    {
        Penalize(logits);
        float best = Max(logits);
        if (!float.IsFinite(best))
        {
            return null;
        }

        int token = options.Temperature < 1e-5f || options.TopK == 1 || options.TopP == 0 ? logits.IndexOf(best) : Draw(logits, best);
        CollectionsMarshal.GetValueRefOrAddDefault(seen, token, out _)++;
        return token;
    }

    private static Span<Vector<float>> Vectors(Span<float> values, out Span<float> rest)
    {
        rest = values[(values.Length - (values.Length % Vector<float>.Count))..];
        return MemoryMarshal.Cast<float, Vector<float>>(values);
    }

    private static float Max(Span<float> values)
    {
        Vector<float> most = new(float.NegativeInfinity);
        foreach (Vector<float> vector in Vectors(values, out Span<float> _))
        {
            most = Vector.Max(most, vector);
        }

        float best = float.NegativeInfinity;
        for (int lane = 0; lane < Vector<float>.Count; lane++)
        {
            best = Math.Max(Math.Max(best, most[lane]), values[Math.Max(0, values.Length - 1 - lane)]);
        }

        return best;
    }

    /// <summary>The sum of the weights that reach <paramref name="floor"/>, or how many they are.</summary>
    private static float Total(Span<float> weights, float floor, bool count)
    {
        Vector<float> floors = new(floor), sums = default;
        Span<Vector<float>> vectors = Vectors(weights, out Span<float> rest);
        foreach (Vector<float> vector in vectors)
        {
            sums += Vector.GreaterThanOrEqual<float>(vector, floors) & (count ? Vector<float>.One : vector);
        }

        float sum = Vector.Sum(sums);
        foreach (float weight in rest)
        {
            sum += weight < floor ? 0 : count ? 1 : weight;
        }

        return sum;
    }

    // The highest floor whose total still reaches the target. Positive floats are ordered as their bits are, so 30 halvings find
    // it, where sorting a flat distribution would take ten times as long and let one job slow its batch. Equal weights stay together.
    private static float Floor(Span<float> weights, float lowest, float target, bool count)
    {
        int low = BitConverter.SingleToInt32Bits(lowest), high = BitConverter.SingleToInt32Bits(1);
        while (low < high)
        {
            int middle = low + ((high - low + 1) / 2);
            (low, high) = Total(weights, BitConverter.Int32BitsToSingle(middle), count) >= target ? (middle, high) : (low, middle - 1);
        }

        return BitConverter.Int32BitsToSingle(low);
    }

    // The repetition penalty counts the prompt, as in transformers; the other two count only the answer, as in vLLM.
    private void Penalize(Span<float> logits)
    {
        foreach ((int token, int times) in seen)
        {
            float logit = logits[token];
            logit = logit > 0 ? Math.Min(logit / options.RepetitionPenalty, float.MaxValue) : logit * options.RepetitionPenalty;
            logits[token] = logit - (times > 0 ? options.PresencePenalty + (times * options.FrequencyPenalty) : 0);
        }
    }

    private int Draw(Span<float> weights, float best)
    {
        // Weights under the first floor never win, so they are kept from becoming denormal, which is slow.
        const float LeastExponent = -60, LeastWeight = 1e-20f;
        Span<Vector<float>> vectors = Vectors(weights, out Span<float> rest);
        foreach (ref Vector<float> vector in vectors)
        {
            vector = Vector.Exp(Vector.Max((vector - new Vector<float>(best)) / options.Temperature, new(LeastExponent)));
        }

        foreach (ref float weight in rest)
        {
            weight = MathF.Exp((weight - best) / options.Temperature);
        }

        float floor = options.TopK > 0 ? Floor(weights, LeastWeight, options.TopK, count: true) : LeastWeight;
        floor = options.TopP < 1 ? Floor(weights, floor, options.TopP * Total(weights, floor, count: false), count: false) : floor;
        double left = Uniform() * Total(weights, floor, count: false);
        for (int token = 0; token < weights.Length; token++)
        {
            if (weights[token] >= floor && (left -= weights[token]) < 0)
            {
                return token;
            }
        }

        // Rounding left a sliver over, which goes to the likeliest.
        return weights.IndexOf(Max(weights));
    }

    // SplitMix64: System.Random takes only 32 bits of seed, and may change between versions of .NET.
    private double Uniform()
    {
        ulong bits = state += 0x9E3779B97F4A7C15;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return ((bits ^ (bits >> 31)) >> 11) / (double)(1UL << 53);
    }
}
