using Funion.Fuzz;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Google.Protobuf;

namespace Funion.Network.Tests;

/// <summary>Inputs of a megabyte, which is more than the fuzzer makes, built to turn every few bytes into an object.</summary>
public sealed class AllocationTests
{
    private const int Fields = 200_000;

    [Fact]
    public void Unknown_fields_in_a_job_cost_nothing()
    {
        var job = new JobInput { Prompt = Prompt.Parser.ParseFrom(UnknownFields()) };
        var (bare, framed) = (job.ToByteArray(), Padding.Frame(job));

        Assert.InRange(Allocated(() => JobInput.Parser.ParseFrom(bare)), 10L * bare.Length, long.MaxValue);
        Assert.InRange(Allocated(() => JobCodec.DecodeInput(framed, Samples.Text.Profile)), 0, bare.Length / 10);
    }

    [Fact]
    public void Unknown_fields_in_an_unsigned_document_cost_nothing()
    {
        var document = Statements.Join(ByteString.Empty, [StatementSignature.Parser.ParseFrom(UnknownFields())]);

        Assert.InRange(Allocated(() => Statements.Split(document, DirectoryLimits.DocumentSize)), 0, document.Length / 10);
    }

    private static byte[] UnknownFields()
    {
        var bytes = new MemoryStream();
        using (var output = new CodedOutputStream(bytes))
        {
            for (var field = 100; field < Fields; field++)
            {
                output.WriteTag(field, WireFormat.WireType.Varint);
                output.WriteInt32(1);
            }
        }

        return bytes.ToArray();
    }

    private static long Allocated(Func<object> parse)
    {
        Assert.NotNull(parse());
        var before = GC.GetAllocatedBytesForCurrentThread();
        parse();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}
