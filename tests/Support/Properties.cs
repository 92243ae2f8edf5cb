using CsCheck;

namespace Funion.Tests;

internal static class Properties
{
    /// <summary>CsCheck seeds only the first case of a run, so each case is a run here, and all are the same every time.</summary>
    public static void Holds<T>(this Gen<T> inputs, int cases, Action<T> property)
    {
        for (var seed = 0UL; seed < (ulong)cases; seed++)
        {
            inputs.Sample(property, seed: new PCG(1, seed).ToString(), iter: 1, threads: 1);
        }
    }
}
