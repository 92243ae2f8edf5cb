using System.ComponentModel;
using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Funion.Benchmarks;

/// <summary>Divides the processors between one thread and the rest of this process, as if that thread ran on another machine. Linux only.</summary>
internal static partial class CoreAffinity
{
    public static int CurrentThread() => OperatingSystem.IsLinux() ? GetThreadId() : 0;

    /// <summary>The thread gets the first processor. Threads that start later follow the main one.</summary>
    public static void KeepOneFor(int favoured)
    {
        using Process self = Process.GetCurrentProcess();
        ulong all = OperatingSystem.IsLinux() ? (ulong)self.ProcessorAffinity : 0, others = all & (all - 1);
        if (others == 0)
        {
            throw new FunionException(FunionError.InvalidInput, "A core of the engine's own needs Linux and two processors. Pass --shared-cores.");
        }

        // A thread may end meanwhile, so only the favoured one's result counts.
        foreach (ProcessThread thread in self.Threads)
        {
            _ = SetAffinity(thread.Id, sizeof(ulong), others);
        }

        if (SetAffinity(favoured, sizeof(ulong), all ^ others) != 0)
        {
            throw new Win32Exception();
        }
    }

    [LibraryImport("libc", EntryPoint = "gettid")]
    private static partial int GetThreadId();

    [LibraryImport("libc", EntryPoint = "sched_setaffinity", SetLastError = true)]
    private static partial int SetAffinity(int thread, nuint maskBytes, in ulong mask);
}
