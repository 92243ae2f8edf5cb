using System.Globalization;
using TorchSharp;
using static TorchSharp.torch;

namespace Funion.Inference;

/// <summary>Reads the devices that an operator names, and deals a model's layers out to them.</summary>
internal static class DeviceList
{
    public const int MaxDevices = 64;

    /// <summary>Loads libtorch. A GPU that is not there is an error, never a reason to use the CPU.</summary>
    public static Device[] Parse(string list)
    {
        string[] names = list.ToLowerInvariant().Split(',', MaxDevices + 1, StringSplitOptions.TrimEntries);
        int?[] gpus = [.. names.Select(GpuOf)];
        TorchRuntime.EnsureLoaded();
        return [.. gpus.Select(gpu => gpu is { } index ? Cuda(index) : CPU)];
    }

    /// <summary>How many layers each device takes. The ends also hold the embeddings, so the middle takes what is left over.</summary>
    public static int[] Split(int layers, int devices)
    {
        if (devices > layers)
        {
            throw new FunionException(FunionError.InvalidInput, $"A model of {layers} layers cannot be split over {devices} devices. Name fewer.");
        }

        return [.. Enumerable.Range(0, devices).Select(at => (layers / devices) + (at > 0 && at <= layers % devices ? 1 : 0))];
    }

    private static int? GpuOf(string name) =>
        name == "cpu" ? null
        : name == "cuda" ? 0
        : name.StartsWith("cuda:", StringComparison.Ordinal) && byte.TryParse(name[5..], NumberStyles.None, null, out byte index) ? index
        : throw new FunionException(
            FunionError.InvalidInput,
            $"\"{JsonFile.Printable(name)}\" is not a device. Use cpu, cuda:N, or a list of up to {MaxDevices} such as cuda:0,cuda:1.");

    private static Device Cuda(int index)
    {
        int count = TorchRuntime.HasCuda && cuda.is_available() ? cuda.device_count() : 0;
        string? fault = !TorchRuntime.HasCuda ? "this build has no CUDA. Install one built with -p:FunionTorch=cuda, or use cpu"
            : count == 0 ? "CUDA finds no GPU. Check the driver with nvidia-smi, or use cpu"
            : index >= count ? $"the last GPU is cuda:{count - 1}. Correct the device"
            : null;
        return fault is null
            ? new(DeviceType.CUDA, index)
            : throw new FunionException(FunionError.InvalidInput, $"cuda:{index} was asked for, but {fault}.");
    }
}
