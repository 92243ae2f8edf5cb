using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Scales the last axis to a root mean square of one, in f32, and then by a weight for each channel.</summary>
internal sealed class RmsNorm(Tensor weight, double epsilon)
{
    private readonly Tensor wideWeight = weight.to(ScalarType.Float32);
    private readonly Tensor floor = tensor((float)epsilon, device: weight.device);
    private readonly Scalar share = 1.0 / weight.shape[^1];

    public Tensor Apply(Tensor x)
    {
        Tensor wide = x.to(ScalarType.Float32);
        Tensor scale = floor.add(wide.mul(wide).sum(-1, keepdim: true), share).rsqrt_();
        return wide.mul(scale).mul_(wideWeight).to(x.dtype);
    }
}
