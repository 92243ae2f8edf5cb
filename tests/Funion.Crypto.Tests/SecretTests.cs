using System.Runtime.CompilerServices;

namespace Funion.Crypto.Tests;

public sealed class SecretTests
{
    [Fact]
    public void Disposing_wipes_and_later_use_fails()
    {
        var random = new TestRandom(1);
        var (secret, pair, write) = (Secret.Draw(random), Signing.DeriveKeyPair(random.Bytes(32)), WriteCapability.Create(random));
        var (read, opened) = (write.ToRead(), new Opened(random.Bytes(9), Secret.Draw(random)));
        byte[][] memory =
            [.. new[] { secret, pair.Private, SecretOf(write), SecretOf(read), opened.ReplyKey }.Select(s => BytesOf(s)), opened.Plaintext];
        Assert.DoesNotContain(memory, bytes => SecretBytes.AreZero(bytes));

        Array.ForEach<IDisposable>([secret, pair, write, read, opened], owner => owner.Dispose());
        Assert.All(memory, bytes => Assert.True(SecretBytes.AreZero(bytes)));
        Assert.All<Action>(
            [() => SecretBox.Open(secret, "", new byte[99]), () => Signing.Sign(pair, []), () => write.Seal([], []), () => read.BoxId([])],
            use => Assert.Throws<ObjectDisposedException>(use));
    }

    [Fact]
    public void A_forgotten_secret_is_wiped_when_it_is_collected()
    {
        var memory = Forget();
        GC.Collect();
        GC.WaitForPendingFinalizers();

        Assert.Equal(new byte[32], memory);
    }

    [Fact]
    public void Nothing_prints_differently_for_different_secrets() => Assert.Equal(Printed(new TestRandom(1)), Printed(new TestRandom(2)));

    private static string[] Printed(IRandom random)
    {
        var write = WriteCapability.Create(random);
        var commands = new HopCommands((uint)random.NextUInt64(), random.NextId(), random.NextUInt128());
        object[] values =
        [
            Secret.Draw(random), Signing.DeriveKeyPair(random.Bytes(32)), write, write.ToRead(), write.Seal([], []), random.NextId(),
            new Opened(random.Bytes(9), Secret.Draw(random)), commands, new PathHop(random.NextId(), random.Bytes(32), commands),
            new Unwrapped(random.NextId(), random.NextId(), commands, true), new NextHopCommand(random.NextId(), random.NextId()),
        ];
        return [.. values.Select(value => value.ToString())];
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static byte[] Forget() => BytesOf(Secret.Draw(new TestRandom(1)));

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_bytes")]
    private static extern ref byte[] BytesOf(Secret secret);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_bytes")]
    private static extern ref Secret SecretOf(WriteCapability capability);

    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "_bytes")]
    private static extern ref Secret SecretOf(ReadCapability capability);
}
