using TorchSharp;

namespace Funion.Inference.Tests;

public class TorchRuntimeTests
{
    private static byte[] LinuxBinding() =>
        File.ReadAllBytes(Path.Combine(AppContext.BaseDirectory, "runtimes/linux-x64/native/libLibTorchSharp.so"));

    [Fact]
    public void Libtorch_loads_and_computes()
    {
        TorchRuntime.EnsureLoaded();
        using var scope = torch.NewDisposeScope();
        Assert.Equal(6, torch.arange(4).sum().ToInt32());
    }

    [Fact]
    public void Weakening_a_version_sets_one_flag_and_nothing_else()
    {
        var image = LinuxBinding();
        Assert.True(ElfVersionNeeds.TryWeaken(image, "GLIBCXX_3.4.32"));
        Assert.Equal(((byte)0, (byte)2), Assert.Single(LinuxBinding().Zip(image), pair => pair.First != pair.Second));
    }

    [Fact]
    public void An_absent_version_or_a_damaged_file_is_left_alone()
    {
        Assert.False(ElfVersionNeeds.TryWeaken(LinuxBinding(), "GLIBCXX_3."));
        Assert.False(ElfVersionNeeds.TryWeaken(LinuxBinding()[..1000], "GLIBCXX_3.4.32"));
        Assert.False(ElfVersionNeeds.TryWeaken([], "GLIBCXX_3.4.32"));
    }
}
