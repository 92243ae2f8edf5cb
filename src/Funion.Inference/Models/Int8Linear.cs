using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Weights as signed bytes, with a bf16 scale for each row.</summary>
internal sealed class Int8Linear(long rows, long columns, Tensor? bias, Device device) : Linear
{
    // Past this many tokens, widening the matrix for a bf16 product is faster than the int8 kernel.
    private const int MostKernelTokens = 24;

    // The kernel reads this many columns at a time, and past the end of a row that is no multiple of it.
    private const int KernelColumns = 16;

    // The binding lacks this kernel, and TorchScript reaches it. It is private to libtorch, whose version is pinned.
    private static readonly Lazy<jit.CompilationUnit> Kernel = new(() => jit.compile("""
        def product(x: Tensor, weight: Tensor, scales: Tensor) -> Tensor:
            return torch._weight_int8pack_mm(x, weight, scales)

        """));

    private readonly Tensor weight = empty([rows, columns], ScalarType.Int8, device);
    private readonly Tensor scales = empty([rows], ScalarType.BFloat16, device);
    private readonly bool fitsKernel = device.type == DeviceType.CPU && columns % KernelColumns == 0;

    /// <summary>Quantizes <paramref name="values"/> into the rows from <paramref name="first"/> on.</summary>
    public void Fill(long first, Tensor values)
    {
        // Dividing by the scale as it is stored keeps its own rounding out of the weights.
        Tensor wide = values.to(ScalarType.Float32, copy: true);
        Tensor scale = wide.abs().amax([1], keepdim: true).div_(127).clamp_min_(1e-30).to(ScalarType.BFloat16);
        weight.narrow(0, first, values.shape[0]).copy_(wide.div_(scale).round_().clamp_(-127, 127));
        scales.narrow(0, first, values.shape[0]).copy_(scale.squeeze(1));
    }

    public override Tensor Apply(Tensor x)
    {
        Tensor y = fitsKernel && x.size(0) <= MostKernelTokens ? (Tensor)Kernel.Value.invoke("product", x.contiguous(), weight, scales) : Widened(x);
        return bias is null ? y : y.add_(bias);
    }

    public override Tensor Rows(Tensor ids) => weight.index_select(0, ids).mul(scales.index_select(0, ids).unsqueeze(1));

    private Tensor Widened(Tensor x)
    {
        using Tensor wide = weight.to(ScalarType.BFloat16);
        return nn.functional.linear(x, wide).mul_(scales);
    }
}
