namespace Funion.Inference;

/// <summary>The type in which weights are held.</summary>
internal enum Precision
{
    /// <summary>bf16 on CUDA. On a CPU, f32 for a tiny model or one stored in f32, and otherwise bf16.</summary>
    Auto,
    F32,
    Bf16,

    /// <summary>Matrices are quantized at load, with one scale for each row. The cache is bf16.</summary>
    Int8,
}

/// <summary>How an operator runs a language model. A number left at 0 is chosen from the model and the device.</summary>
internal sealed record EngineOptions
{
    /// <summary>What the directory calls the model; by default the folder's name.</summary>
    public string? Name { get; init; }

    /// <summary><c>cpu</c>, <c>cuda:N</c>, or several with commas between them, which splits the layers.</summary>
    public string Device { get; init; } = "cpu";

    public Precision Precision { get; init; }

    /// <summary>How many jobs run at once.</summary>
    public int MaxJobs { get; init; }

    /// <summary>The most tokens in one job, prompt and answer together.</summary>
    public int ContextLength { get; init; }

    /// <summary>The tokens, over all jobs, that the key-value cache holds.</summary>
    public int CacheTokens { get; init; }

    /// <summary>The most prompt tokens in one forward pass.</summary>
    public int ChunkTokens { get; init; }

    /// <summary>Of the CPU, for one forward pass.</summary>
    public int Threads { get; init; }

    /// <summary>False runs on a CPU the very operations that run on a GPU, which is how they are tested without one.</summary>
    public bool FusedKernels { get; init; } = true;
}
