using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary><see cref="EngineOptions"/> with every choice made, and so the memory that an engine will ever hold.</summary>
internal sealed record EnginePlan(Precision Precision, int MaxJobs, int ContextLength, int CacheTokens, int ChunkTokens, int Threads)
{
    public const int MostJobs = 1024, MostTokens = 1 << 24, LargestChunk = 1 << 14, MostThreads = 1024;

    // Below this, f32 costs little memory, and a second thread costs more in hand-overs than it computes.
    private const long TinyParameters = 20_000_000;

    private const int DefaultContext = 8192;

    /// <summary>Whether a CPU runs <see cref="CpuKernels{T}"/>, which work in whole vectors.</summary>
    public bool FusedKernels { get; private init; }

    /// <summary>Of activations and of the cache.</summary>
    public ScalarType Type => Precision == Precision.F32 ? ScalarType.Float32 : ScalarType.BFloat16;

    public static EnginePlan Make(EngineOptions options, ModelConfig config, bool storedInF32, bool cuda, int cores)
    {
        bool tiny = config.Parameters < TinyParameters;
        Precision precision = options.Precision != Precision.Auto ? options.Precision
            : !cuda && (tiny || storedInF32) ? Precision.F32
            : Precision.Bf16;
        int jobs = Choose("The count of jobs at once", options.MaxJobs, cuda ? 32 : 16, MostJobs);
        int room = Choose("The count of cache tokens", options.CacheTokens, MostTokens, MostTokens);
        int longest = Math.Min(config.MaxPositions, room);
        int context = Choose(
            "The context length, which the model and the cache both bound,", options.ContextLength, Math.Min(longest, DefaultContext), longest);
        int cache = options.CacheTokens > 0 ? room : Math.Max(context, jobs * Math.Min(context, cuda ? 2048 : 512));
        return new(
            precision,
            jobs,
            context,
            cache,
            Choose("The count of prompt tokens in a pass", options.ChunkTokens, cuda ? 2048 : 256, LargestChunk),
            Choose("The count of threads", options.Threads, tiny ? 1 : cores, MostThreads))
        {
            FusedKernels = options.FusedKernels && config.Vocabulary >= Lanes.Count && (tiny || ThreadTeam.IsAvailable)
                && (config.Hidden | config.Intermediate | config.HeadSize) % Lanes.Count == 0,
        };
    }

    public long WeightBytes(ModelConfig config) => config.Parameters * (Precision == Precision.Int8 ? 1 : ElementBytes);

    public long CacheBytes(ModelConfig config) => 2L * config.Layers * config.KeyValueHeads * config.HeadSize * CacheTokens * ElementBytes;

    /// <summary>Refuses at start what the system would otherwise end later, under load and without a word.</summary>
    public void CheckFits(ModelConfig config, long memory)
    {
        if (WeightBytes(config) + CacheBytes(config) > memory)
        {
            throw new FunionException(
                FunionError.TooLarge,
                $"The model needs {WeightBytes(config) / 1e9:F1} GB for weights and {CacheBytes(config) / 1e9:F1} GB for its cache, "
                + $"but {memory / 1e9:F1} GB of memory can be used. Use int8, fewer cache tokens or a smaller model.");
        }
    }

    private int ElementBytes => Precision == Precision.F32 ? 4 : 2;

    private static int Choose(string what, int given, int usual, int most) =>
        given == 0 ? usual
        : given > 0 && given <= most ? given
        : throw new FunionException(FunionError.InvalidInput, $"{what} must be from 1 to {most}, not {given}. Correct it or leave it out.");
}
