using System.Collections.Concurrent;

namespace Funion.Protocol;

/// <summary>Reuses frames, so that a packet costs no allocation. Returning one is optional; using it afterwards is a bug.</summary>
internal static class FramePool
{
    private const int MaxSizes = 16;
    private const int MaxBytesPerSize = 16 << 20;
    private static readonly ConcurrentDictionary<int, Stack<byte[]>> Free = new();

    /// <summary>A frame that may hold another party's bytes: overwrite or clear all of it.</summary>
    public static byte[] Rent(int size)
    {
        if (Free.TryGetValue(size, out Stack<byte[]>? stack))
        {
            lock (stack)
            {
                if (stack.TryPop(out byte[]? frame))
                {
                    return frame;
                }
            }
        }

        return GC.AllocateUninitializedArray<byte>(size);
    }

    public static void Return(byte[] frame)
    {
        if (!Free.TryGetValue(frame.Length, out Stack<byte[]>? stack))
        {
            if (Free.Count >= MaxSizes)
            {
                return;
            }

            stack = Free.GetOrAdd(frame.Length, static _ => new());
        }

        lock (stack)
        {
            if ((long)stack.Count * frame.Length < MaxBytesPerSize)
            {
                stack.Push(frame);
            }
        }
    }
}
