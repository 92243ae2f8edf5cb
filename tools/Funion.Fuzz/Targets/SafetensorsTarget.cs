using System.IO.Pipelines;
using Funion.Protocol;

namespace Funion.Fuzz;

/// <summary>The input is a file; or, if it starts with a brace, a header, a zero and the data, and the harness adds the length.</summary>
internal sealed class SafetensorsTarget : Target
{
    private const int Limit = 1 << 16;

    public override IEnumerable<byte[]> Seeds =>
    [
        Write([new(new("x", "F32", [2, 1]), new byte[8]), new(new("y", "BOOL", []), [1])]),
        Utf8("""{"__metadata__":{"a":"b"},"a":{"dtype":"U8","shape":[2,2],"data_offsets":[0,4]}}""" + "\0abcd"),
        Utf8("""{"b":{"dtype":"BF16","shape":[1],"data_offsets":[0,2]},"e":{"dtype":"I64","shape":[0,3],"data_offsets":[0,0]}}""" + "\0ab"),
    ];

    public override IEnumerable<string> Words =>
    [
        .. "BOOL U8 I8 F8_E4M3 F8_E5M2 U16 I16 F16 BF16 U32 I32 F32 U64 I64 F64 GGUF __metadata__ null true -1 1e9 0.5 [] {} ,0 ,1,1,1,1,1,1,1,1".Split(' '),
        .. """9223372036854775807 4611686018427387904 2147483648 \ud800 \u0000 "c":{"dtype":"U8","shape":[0],"data_offsets":[0,0]},""".Split(' '),
    ];

    // A pipe's header is allocated at its stated length before it is read.
    protected override long Allowance => Safetensors.MaxHeaderBytes + base.Allowance;

    protected override bool Parse(byte[] input)
    {
        int end = input.AsSpan().IndexOf((byte)0);
        byte[] file = input is [(byte)'{', ..] && end > 0 ? [.. BitConverter.GetBytes((long)end), .. input[..end], .. input[(end + 1)..]] : input;
        byte[]? written = Reread(new MemoryStream(file));
        Require(Same(written, Reread(PipeReader.Create(new System.Buffers.ReadOnlySequence<byte>(file)).AsStream())));
        Require(written is null || Same(written, Reread(new MemoryStream(written))));
        return written is not null;
    }

    private static bool Same(byte[]? one, byte[]? other) => one is null ? other is null : other is not null && one.SequenceEqual(other);

    private static byte[]? Reread(Stream file)
    {
        try
        {
            return Write(Safetensors.Read(file, "input", Limit));
        }
        catch (FunionException error)
        {
            Refused(error);
            return null;
        }
    }

    private static byte[] Write(IReadOnlyList<TensorData> tensors)
    {
        using MemoryStream file = new();
        Safetensors.Write(file, tensors);
        return file.ToArray();
    }
}
