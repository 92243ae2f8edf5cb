using System.Runtime.InteropServices;
using TorchSharp;

namespace Funion.Inference;

/// <summary>Loads libtorch. Call <see cref="EnsureLoaded"/> before anything touches <c>torch</c>.</summary>
internal static class TorchRuntime
{
    private const string Binding = "LibTorchSharp";

    // TorchSharp's binding asks for this version of libstdc++, which Debian 12 lacks, and never uses it.
    private const string UnusedVersion = "GLIBCXX_3.4.32";

    private static readonly Lazy<int> Loaded = new(Load);

    /// <summary>Whether this build holds libtorch's CUDA half. Asking TorchSharp instead would set its own loader searching.</summary>
    public static bool HasCuda => Find("torch_cuda") is not null;

    /// <summary>The threads that libtorch would use: one for each physical core that the process may run on.</summary>
    public static int Cores => Loaded.Value;

    public static void EnsureLoaded() => _ = Loaded.Value;

    /// <summary>A function of libtorch or of a library that it uses; 0 if there is none.</summary>
    public static nint Export(string name)
    {
        EnsureLoaded();
        return NativeLibrary.TryGetExport(NativeLibrary.Load(Find("torch")!), name, out nint address) ? address : 0;
    }

    /// <summary>Sets how many threads serve the calling thread's operations.</summary>
    public static void UseThreads(int count)
    {
        // A thread's first question fixes its count from a global, which would later undo the setting.
        EnsureLoaded();
        _ = torch.get_num_threads();
        torch.set_num_threads(count);
    }

    // TorchSharp's own loader hides the cause of a failure and copies 500 MB about, so the libraries are loaded here first.
    private static int Load()
    {
        if (Find("torch") is not { } library)
        {
            throw new FunionException(
                FunionError.InvalidInput,
                "This build has no libtorch, so it cannot compute. Install one built with -p:FunionTorch=cpu, or cuda for NVIDIA GPUs.");
        }

        try
        {
            NativeLibrary.Load(library);
            string binding = Find(Binding) ?? throw new DllNotFoundException($"{Binding} is missing");
            if (!NativeLibrary.TryLoad(binding, out _))
            {
                LoadWeakened(binding);
            }

            torch.InitializeDeviceType(DeviceType.CPU);
            return Math.Min(torch.get_num_threads(), Environment.ProcessorCount);
        }
        catch (Exception error) when (error is DllNotFoundException or BadImageFormatException or IOException or UnauthorizedAccessException)
        {
            throw new FunionException(
                FunionError.InvalidInput,
                $"libtorch does not load: {error.Message.ReplaceLineEndings(" ").Trim()} Install what it names, and let TMPDIR allow execution.",
                error);
        }
    }

    private static void LoadWeakened(string binding)
    {
        byte[] image = File.ReadAllBytes(binding);
        if (!ElfVersionNeeds.TryWeaken(image, UnusedVersion))
        {
            // The failure has another cause, and this throws it.
            NativeLibrary.Load(binding);
            return;
        }

        // Only this user can write to the folder. Later loads find the copy by its soname.
        DirectoryInfo folder = Directory.CreateTempSubdirectory("funion-torch-");
        try
        {
            string copy = Path.Combine(folder.FullName, Path.GetFileName(binding));
            File.WriteAllBytes(copy, image);
            NativeLibrary.Load(copy);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static string? Find(string name)
    {
        string file = OperatingSystem.IsWindows() ? $"{name}.dll" : OperatingSystem.IsMacOS() ? $"lib{name}.dylib" : $"lib{name}.so";
        string searched = AppContext.GetData("NATIVE_DLL_SEARCH_DIRECTORIES") as string ?? "";
        return searched.Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
            .Append(Path.Combine(AppContext.BaseDirectory, "runtimes", RuntimeInformation.RuntimeIdentifier, "native"))
            .Append(AppContext.BaseDirectory)
            .Select(folder => Path.Combine(folder, file))
            .FirstOrDefault(File.Exists);
    }
}
