using System.Runtime.InteropServices;
using Funion.Inference;
using LLama;
using LLama.Common;
using LLama.Native;

namespace Funion.Benchmarks;

/// <summary>llama.cpp as LLamaSharp ships it, with a cache for each sequence.</summary>
internal sealed class LlamaCppContender : IContender
{
    private readonly LLamaWeights weights;
    private readonly LLamaContext context;
    private readonly LLamaBatch batch = new();
    private readonly Sampler greedy = new(new() { Temperature = 0 }, []);
    private readonly List<(int Token, int Position)> sequences = [];

    static LlamaCppContender()
    {
        NativeLibraryConfig.All.WithLogCallback((level, message) => Console.Error.Write(level == LLamaLogLevel.Error ? message : ""));

        // The quantizer does not load the library by itself.
        NativeApi.llama_empty_call();
    }

    public LlamaCppContender(string path, int threads, bool flashAttention)
    {
        ModelParams settings = new(path)
        {
            GpuLayerCount = 0,
            Threads = threads,
            BatchThreads = threads,
            SeqMax = InferenceBenchmark.Batch,
            ContextSize = InferenceBenchmark.Batch * InferenceBenchmark.Room,
            KVUnified = false,
            FlashAttention = flashAttention,
        };
        weights = LLamaWeights.LoadFromFile(settings);
        context = weights.CreateContext(settings);
    }

    /// <summary>The instruction sets of the build that was loaded. A ratio against a build that lacks the processor's own would flatter us.</summary>
    public static string? Features => Marshal.PtrToStringUTF8(NativeApi.llama_print_system_info());

    /// <summary>Converts with llama.cpp's own quantizer, and returns the new file.</summary>
    public static string Convert(string path, LLamaFtype type)
    {
        string converted = Path.ChangeExtension(path, $"{type}.gguf");
        return LLamaQuantizer.Quantize(path, converted, type, 1, allowRequantize: true, quantizeOutputTensor: true)
            ? converted
            : throw new InvalidOperationException($"llama.cpp cannot convert to {type}.");
    }

    public void Clear()
    {
        sequences.Clear();
        context.NativeHandle.MemoryClear(false);
    }

    public float[] Prefill(int[] prompt)
    {
        batch.AddRange([.. prompt.Select(token => (LLamaToken)token)], 0, (LLamaSeqId)sequences.Count, logitsLast: true);
        Run();
        Span<float> logits = context.NativeHandle.GetLogitsIth(prompt.Length - 1);
        sequences.Add((greedy.Next(logits)!.Value, prompt.Length));
        return logits.ToArray();
    }

    public void Decode()
    {
        for (int at = 0; at < sequences.Count; at++)
        {
            batch.Add(sequences[at].Token, sequences[at].Position, (LLamaSeqId)at, logits: true);
        }

        Run();
        for (int at = 0; at < sequences.Count; at++)
        {
            sequences[at] = (greedy.Next(context.NativeHandle.GetLogitsIth(at))!.Value, sequences[at].Position + 1);
        }
    }

    public void Dispose()
    {
        context.Dispose();
        weights.Dispose();
    }

    private void Run()
    {
        DecodeResult result = context.Decode(batch);
        batch.Clear();
        if (result != DecodeResult.Ok)
        {
            throw new InvalidOperationException($"llama.cpp failed: {result}.");
        }
    }
}
