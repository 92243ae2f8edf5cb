using Funion.Inference;

namespace Funion.Benchmarks;

/// <summary>The passes that <see cref="TorchEngine"/> runs, driven one at a time so that prefill and decoding are timed apart.</summary>
internal sealed class FunionContender(string folder, Precision precision, int threads, bool fused = true) : IContender
{
    private readonly LlamaModel model = LlamaModel.Load(folder, new() { Precision = precision, Threads = threads, FusedKernels = fused });
    private readonly List<Sequence> sequences = [];

    public void Clear() => sequences.Clear();

    public float[] Prefill(int[] prompt)
    {
        Sequence sequence = new(new(prompt, InferenceBenchmark.Room - prompt.Length, new() { Temperature = 0 }), default)
        {
            Start = sequences.Count * InferenceBenchmark.Room,
        };
        sequences.Add(sequence);
        float[] result = [];
        model.Forward([sequence.Take(prompt.Length)], (_, logits) =>
        {
            result = logits.ToArray();
            sequence.Advance(logits, []);
        });
        return result;
    }

    public void Decode() => model.Forward([.. sequences.Select(sequence => sequence.Take(1))], (at, logits) => sequences[at].Advance(logits, []));

    public void Dispose() => model.Dispose();
}
