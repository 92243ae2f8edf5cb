using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>A tensor model to try without Python: it shrinks a four-channel image of 1 MiB, and takes each channel's mean.</summary>
internal static class ExampleTensorModel
{
    private const int Channels = 4, Side = 256;

    private const string Forward = """
        def forward(self, image: Tensor) -> Tuple[Tensor, Tensor]:
          return (torch.avg_pool2d(image, [8, 8]), torch.mean(image, [2, 3]))
        """;

    public static TensorManifest Manifest { get; } = new(
        TensorManifest.CurrentVersion,
        [new("image", "F32", [Channels, Side, Side])],
        [new("thumbnail", "F32", [Channels, Side / 8, Side / 8]), new("mean", "F32", [Channels])]);

    /// <summary>Each pixel holds 1000 × its channel + its column, so the means are 127.5, 1127.5, 2127.5 and 3127.5.</summary>
    public static TensorData Input()
    {
        float[] pixels = [.. Enumerable.Range(0, Channels * Side * Side).Select(at => (float)((at / (Side * Side) * 1000) + (at % Side)))];
        return new(Manifest.Inputs[0], MemoryMarshal.AsBytes(pixels.AsSpan()).ToArray());
    }

    /// <summary>Writes the model, and <see cref="Input"/> as <c>input.safetensors</c>. Needs no libtorch.</summary>
    public static void Write(string folder)
    {
        Write(folder, Manifest, Forward);
        using FileStream input = File.Create(Path.Combine(folder, "input.safetensors"));
        Safetensors.Write(input, [Input()]);
    }

    /// <summary>Writes a model without weights from the TorchScript source of its <c>forward</c>.</summary>
    public static void Write(string folder, TensorManifest manifest, string forward)
    {
        Directory.CreateDirectory(folder);
        manifest.Write(folder);
        using ZipArchive zip = new(File.Create(Path.Combine(folder, TensorManifest.ModuleName)), ZipArchiveMode.Create);
        void Add(string name, string bytes)
        {
            // A fixed date gives the model the same digest wherever it is written.
            ZipArchiveEntry entry = zip.CreateEntry("model/" + name, CompressionLevel.NoCompression);
            entry.LastWriteTime = new(2000, 1, 1, 0, 0, 0, TimeSpan.Zero);
            using Stream stream = entry.Open();
            stream.Write(Encoding.Latin1.GetBytes(bytes));
        }

        // The two pickles are an empty tuple, and a __torch__.Model whose training is false.
        Add("version", "3\n");
        Add("constants.pkl", "\u0080\u0002).");
        Add("data.pkl", "\u0080\u0002c__torch__\nModel\n)\u0081}(X\u0008\0\0\0training\u0089ub.");
        Add(
            "code/__torch__.py",
            $"class Model(Module):\n  __parameters__ = []\n  __buffers__ = []\n  training : bool\n  {forward.ReplaceLineEndings("\n  ")}\n");
    }
}
