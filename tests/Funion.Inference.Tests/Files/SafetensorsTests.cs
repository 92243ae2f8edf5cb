using System.Text;
using CsCheck;
using Funion.Protocol;

namespace Funion.Inference.Tests;

public class SafetensorsTests
{
    private static readonly TensorData[] Sample =
    [
        new(new("größe", "F32", [2, 1]), [1, 2, 3, 4, 5, 6, 7, 8]),
        new(new("empty", "I64", [0, 3]), []),
        new(new("scalar", "BF16", []), [9, 10]),
    ];

    private static byte[] Written()
    {
        var stream = new MemoryStream();
        Safetensors.Write(stream, Sample);
        return stream.ToArray();
    }

    private static IReadOnlyList<TensorData> Read(byte[] file, int limit = 100) => Safetensors.Read(new MemoryStream(file), "x", limit);

    private static string Refusal(byte[] file, int limit = 100) => Assert.Throws<FunionException>(() => Read(file, limit)).Message;

    [Fact]
    public void What_is_written_reads_back() => Assert.Equivalent(Sample, Read(Written()), strict: true);

    [Fact]
    public void A_file_cut_anywhere_says_so()
    {
        var file = Written();
        Assert.All(Enumerable.Range(0, file.Length), length => Assert.Contains("cut off", Refusal(file[..length])));
    }

    [Theory]
    [InlineData("GGUF\u0003\0\0\0", "GGUF")]
    [InlineData("version https://git-lfs", "git lfs pull")]
    [InlineData("<html><body>", "not a valid safetensors file")]
    public void Another_format_is_named(string start, string words) => Assert.Contains(words, Refusal(Encoding.ASCII.GetBytes(start)));

    [Fact]
    public void The_limit_is_exact()
    {
        Assert.Equal(3, Read(Written(), 10).Count);
        Assert.Contains("limit of 9", Refusal(Written(), 9));
    }

    [Theory]
    [InlineData("""[]""")]
    [InlineData("""{"a":{"dtype":"U8","shape":[3],"data_offsets":[0,3]}}""")]
    [InlineData("""{"a":{"dtype":"U8","shape":[3],"data_offsets":[1,4]}}""")]
    [InlineData("""{"a":{"dtype":"U8","shape":[-2,-2],"data_offsets":[0,4]}}""")]
    [InlineData("""{"a":{"dtype":"Q4","shape":[4],"data_offsets":[0,4]}}""")]
    [InlineData("""{"a":{"dtype":"F32","shape":[4611686018427387905],"data_offsets":[0,4]}}""")]
    [InlineData("""{"a":{"dtype":"U8","shape":[4],"data_offsets":[0,4]},"b":{"dtype":"U8","shape":[4],"data_offsets":[0,4]}}""")]
    [InlineData("""{"a":{"dtype":"U8","shape":[2],"data_offsets":[0,2]},"a":{"dtype":"U8","shape":[2],"data_offsets":[2,4]}}""")]
    public void A_header_that_does_not_describe_four_bytes_is_refused(string header) =>
        Assert.Contains("not a valid", Refusal([.. BitConverter.GetBytes((long)header.Length), .. Encoding.ASCII.GetBytes(header), 1, 2, 3, 4]));

    [Fact]
    public void Damage_throws_nothing_but_a_clear_refusal() =>
        Gen.Select(Gen.Int[0, Written().Length - 1], Gen.Byte).Array[1, 3].Sample(
            changes =>
            {
                var file = Written();
                Array.ForEach(changes, change => file[change.Item1] = change.Item2);
                return Record.Exception(() => Read(file)) is null or FunionException;
            },
            seed: "000000000001", iter: 2000, threads: 1);
}
