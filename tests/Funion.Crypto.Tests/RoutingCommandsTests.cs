using CsCheck;

namespace Funion.Crypto.Tests;

public sealed class RoutingCommandsTests
{
    private static readonly Gen<HopCommands> AnyCommands = Gen.Select(
        Gen.UInt.Nullable(0.5), Samples.Ids.Nullable(0.5), Samples.Ids.Select(id => id.Low).Nullable(0.5),
        (delay, recipient, surbId) => new HopCommands(delay, recipient, surbId));

    private static readonly Gen<NextHopCommand> AnyNextHop =
        Gen.Select(Samples.Ids, Samples.Ids, (node, mac) => new NextHopCommand(node, mac));

    /// <summary>Mostly real type bytes and zeros, so that a parser gets past the first command.</summary>
    private static readonly Gen<byte[]> AnyBlock = Gen.Select(
        Gen.Int[0, 7].Select(i => (byte)(i < 4 ? i : i < 7 ? 0x80 : 0xff)).Array[0, 82], Gen.Int[0, 82],
        (start, size) => start.Concat(new byte[size]).Take(size).ToArray());

    [Fact]
    public void What_is_written_is_read_back_or_does_not_fit() =>
        Gen.Select(AnyCommands, AnyNextHop.Nullable(0.5)).Holds(1000, input =>
        {
            var (commands, next) = input;
            var block = Enumerable.Repeat((byte)0xff, SphinxGeometry.CommandsSize).ToArray();
            if (next is not null && commands is { Recipient: not null } or { DelayMilliseconds: not null, SurbId: not null })
            {
                Assert.Throws<ArgumentException>(() => RoutingCommands.Write(commands, next, block));
                return;
            }

            RoutingCommands.Write(commands, next, block);
            Assert.True(RoutingCommands.TryRead(block, out var read, out var readNext));
            Assert.Equal(input, (read, readNext));
        });

    [Fact]
    public void Any_block_is_refused_or_holds_nothing_but_its_commands()
    {
        var accepted = 0;
        AnyBlock.Holds(5000, block =>
        {
            if (RoutingCommands.TryRead(block, out var commands, out var next))
            {
                // Commands may come in any order, so only the bytes themselves must be the same.
                var again = new byte[block.Length];
                RoutingCommands.Write(commands, next, again);
                Assert.Equal(block.Order(), again.Order());
                accepted++;
            }
        });
        Assert.InRange(accepted, 50, 4950);
    }

    [Theory]
    [InlineData("04")]
    [InlineData("80000000")]
    [InlineData("80000000018000000002")]
    [InlineData("8000000001000001")]
    public void An_unknown_cut_off_or_repeated_command_or_a_byte_after_the_end_is_refused(string block) =>
        Assert.False(RoutingCommands.TryRead(Convert.FromHexString(block), out _, out _));
}
