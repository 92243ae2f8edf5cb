using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Text;

namespace Funion.Fuzz;

/// <summary>One family of parsers. Any exception that leaves <see cref="Run"/> is a fault.</summary>
internal abstract class Target : IDisposable
{
    /// <summary>Made on demand, since instrumented code may not run before the fuzzer has given it a map.</summary>
    public static IReadOnlyDictionary<string, Func<Target>> All { get; } = new Dictionary<string, Func<Target>>
    {
        ["frames"] = () => new FrameTarget(),
        ["sphinx"] = () => new SphinxTarget(),
        ["envelopes"] = () => new EnvelopeTarget(),
        ["tickets"] = () => new TicketTarget(),
        ["directory"] = () => new DirectoryTarget(),
        ["safetensors"] = () => new SafetensorsTarget(),
        ["jinja"] = () => new JinjaTarget(),
        ["tokenizer"] = () => new TokenizerTarget(),
        ["hocon"] = () => new HoconTarget(),
    };

    /// <summary>Inputs that the parsers accept, made by the real writers where there are any.</summary>
    public abstract IEnumerable<byte[]> Seeds { get; }

    /// <summary>Keywords, which mutation alone would not find.</summary>
    public virtual IEnumerable<string> Words => [];

    /// <summary>The bytes that one input may allocate, garbage included.</summary>
    protected virtual long Allowance => 16 << 20;

    /// <summary>Whether the parser accepted the input.</summary>
    public bool Run(byte[] input)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        bool accepted = Parse(input);
        Require(GC.GetAllocatedBytesForCurrentThread() - before <= Allowance);
        return accepted;
    }

    public virtual void Dispose()
    {
    }

    protected static void Require([DoesNotReturnIf(false)] bool holds, [CallerArgumentExpression(nameof(holds))] string rule = "")
    {
        if (!holds)
        {
            throw new BrokenRuleException(rule);
        }
    }

    /// <summary>A refusal that reaches a person must be one line that cannot steer a terminal.</summary>
    protected static bool Refused(FunionException error)
    {
        Require(!error.Message.Any(char.IsControl));
        return false;
    }

    protected static byte[] Utf8(string text) => Encoding.UTF8.GetBytes(text);

    /// <summary>Cut or padded with zeros, so that a short input reaches a parser of fixed-size frames.</summary>
    protected static byte[] Sized(ReadOnlySpan<byte> bytes, int size)
    {
        byte[] sized = new byte[size];
        bytes[..Math.Min(size, bytes.Length)].CopyTo(sized);
        return sized;
    }

    /// <summary>Behind the version and the length that <see cref="Protocol.Padding"/> writes, so that a mutation may change the length.</summary>
    protected static byte[] Framed(ReadOnlySpan<byte> message) => [1, 0, 0, (byte)(message.Length >> 8), (byte)message.Length, .. message];

    protected abstract bool Parse(byte[] input);
}

/// <summary>Of its own type, so that no harness takes it for a parser's refusal.</summary>
internal sealed class BrokenRuleException(string rule) : Exception($"This does not hold: {rule}");
