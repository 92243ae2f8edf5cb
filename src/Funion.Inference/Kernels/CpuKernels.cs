using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>
/// The operations of <see cref="TorchKernels"/>, fused, on the tensors' own memory. While decoding on a CPU, libtorch spends as
/// long between its small operations as in them.
/// </summary>
internal sealed unsafe class CpuKernels<T> : IKernels
    where T : unmanaged, IActivation<T>
{
    private readonly ModelConfig config;
    private readonly ThreadTeam team;
    private readonly CpuProducts<T> products;
    private readonly Scratch inputs;
    private readonly Scratch outputs;
    private readonly Scratch logits;
    private readonly float[] turns;
    private readonly int cacheTokens;
    private TokenPlace[] places = [];
    private long attended;

    public CpuKernels(ModelConfig config, EnginePlan plan)
    {
        long rows = plan.ChunkTokens + plan.MaxJobs + CpuProducts<T>.TokenStep;
        int widestInput = Math.Max(Math.Max(config.Hidden, config.Intermediate), config.Heads * config.HeadSize);
        int widestOutput = Math.Max(Math.Max(config.Hidden, 2 * config.Intermediate), (config.Heads + (2 * config.KeyValueHeads)) * config.HeadSize);
        (this.config, cacheTokens, team) = (config, plan.CacheTokens, new(plan.Threads));
        products = new(team, plan.Type, widestInput, plan.Precision == Precision.Int8 ? (long)widestOutput * config.Hidden : 0);

        // Products and the other operations take turns, so two buffers serve them all.
        inputs = new(rows * widestInput, plan.Type);
        outputs = new(rows * widestOutput, plan.Type);
        logits = new((long)plan.MaxJobs * config.Vocabulary, ScalarType.Float32);
        turns = new float[rows * 2 * config.HeadSize];
    }

    public void Begin(IReadOnlyList<Segment> segments)
    {
        // The kernels check no bounds.
        if (segments.Any(segment => segment.Start < 0 || segment.Past < 0 || segment.Start + (long)segment.Length > cacheTokens))
        {
            throw new ArgumentOutOfRangeException(nameof(segments), "A segment lies outside the cache.");
        }

        Array.ForEach([inputs, outputs, logits], scratch => scratch.Trim());
        places = [.. segments.SelectMany(segment => Enumerable.Range(segment.Past, segment.Count).Select(at => new TokenPlace(segment.Start, at)))];
        attended = places.Sum(place => place.Position + 1L);
        int size = config.HeadSize, half = size / 2;
        for (int token = 0; token < places.Length; token++)
        {
            Span<float> row = turns.AsSpan(token * 2 * size, 2 * size);
            for (int pair = 0; pair < half; pair++)
            {
                (double sin, double cos) = Math.SinCos(places[token].Position * config.RopeFrequencies[pair]);
                (row[pair], row[half + pair], row[size + pair], row[size + half + pair]) = ((float)cos, (float)cos, (float)-sin, (float)sin);
            }
        }
    }

    public Tensor Norm(Tensor stream, Tensor weight)
    {
        int tokens = (int)stream.size(0), width = config.Hidden;
        Tensor result = inputs.As(tokens, width);
        NormWork<T> work = new(stream.Address<F32>(), weight.Address<float>(), width, (float)config.NormEpsilon, result.Address<T>());
        team.Run(work, tokens, 4L * tokens * width);
        return result;
    }

    public Tensor Product(Tensor x, Matrix matrix)
    {
        Tensor result = outputs.As(places.Length, matrix.Rows);
        products.Multiply(x, matrix, result, places.Length);
        return result;
    }

    public Tensor Logits(Tensor x, Matrix matrix)
    {
        int tokens = (int)x.size(0);
        Tensor result = logits.As(tokens, matrix.Rows);
        products.Multiply(x.Address<T>(), matrix, result.Address<F32>(), tokens);
        return result;
    }

    public Tensor Attend(Tensor projected, Tensor? headNorm, KeyValueCache cache)
    {
        int tokens = places.Length, width = config.Heads * config.HeadSize;
        Tensor result = inputs.As(tokens, width);
        T* rows = projected.Address<T>();
        fixed (TokenPlace* place = places)
        {
            fixed (float* turn = turns)
            {
                team.Run(new RopeWork<T>(rows, place, turn, headNorm.Address<float>(), config, cache), tokens, 8L * tokens * width);
            }

            team.Run(new AttentionWork<T>(rows, place, tokens, config, cache, result.Address<T>()), tokens * config.Heads, 2 * attended * width);
        }

        return result;
    }

    public Tensor Gate(Tensor both)
    {
        int tokens = places.Length, width = config.Intermediate;
        Tensor result = inputs.As(tokens, width);
        team.Run(new GateWork<T>(both.Address<T>(), width, result.Address<T>()), tokens, 20L * tokens * width);
        return result;
    }

    public void Add(Tensor stream, Tensor change)
    {
        int count = places.Length * config.Hidden;
        team.Run(new AddWork<T>(stream.Address<F32>(), change.Address<T>()), count / Lanes.Count, 2L * count);
    }

    public void Dispose() => Array.ForEach<IDisposable>([inputs, outputs, logits, products], buffer => buffer.Dispose());
}
