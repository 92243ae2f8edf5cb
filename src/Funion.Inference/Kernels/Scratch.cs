using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>One buffer that an operation fills again and again, since fresh memory costs a page fault for every 4 kB.</summary>
internal sealed class Scratch(long elements, ScalarType type) : IDisposable
{
    private const int MostViews = 16;

    private readonly Tensor flat = empty([elements], type).DetachFromDisposeScope();
    private readonly Dictionary<(int, int), Tensor> views = [];

    /// <summary>The start of the buffer as a matrix. The scratch owns it.</summary>
    public Tensor As(int rows, int columns)
    {
        if (!views.TryGetValue((rows, columns), out Tensor? view))
        {
            views.Add((rows, columns), view = flat.as_strided([rows, columns], [columns, 1]).DetachFromDisposeScope());
        }

        return view;
    }

    /// <summary>Call it between passes, when no view is in use.</summary>
    public void Trim(int keepUpTo = MostViews)
    {
        if (views.Count > keepUpTo)
        {
            Array.ForEach([.. views.Values], view => view.Dispose());
            views.Clear();
        }
    }

    public void Dispose()
    {
        Trim(0);
        flat.Dispose();
    }
}
