using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Arm = System.Runtime.Intrinsics.Arm;
using X86 = System.Runtime.Intrinsics.X86;

namespace Funion.Crypto;

/// <summary>One full AES round: SubBytes, ShiftRows, MixColumns, then XOR with the key.</summary>
internal interface IAesRound
{
    static abstract Vector128<byte> Round(Vector128<byte> state, Vector128<byte> key);
}

internal readonly struct X86Round : IAesRound
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> Round(Vector128<byte> state, Vector128<byte> key) => X86.Aes.Encrypt(state, key);
}

/// <summary>Arm adds its key before the round, not after it, so it is given zero.</summary>
internal readonly struct ArmRound : IAesRound
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<byte> Round(Vector128<byte> state, Vector128<byte> key) =>
        Arm.Aes.MixColumns(Arm.Aes.Encrypt(state, Vector128<byte>.Zero)) ^ key;
}
