namespace Funion.Tests;

/// <summary>Things outside the repository that some tests need. Without one they skip, except in CI, where they run and fail.</summary>
internal static class Needs
{
    public static string Repository { get; } = FindRepository();

    /// <summary>The folder that holds <c>vectors/</c> and <c>models/</c>.</summary>
    public static string Shared { get; } =
        Path.GetFullPath(Environment.GetEnvironmentVariable("FUNION_SHARED") is { Length: > 0 } set ? set : "../shared", Repository);

    public static string SkipUnless(bool present, string why) =>
        present || Environment.GetEnvironmentVariable("CI") == "true" ? null : why;

    public static string SkipWithoutShared =>
        SkipUnless(Directory.Exists(Shared), $"No test data in {Shared}: set FUNION_SHARED to the folder with vectors/ and models/.");

    private static string FindRepository()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Funion.sln")))
        {
            folder = folder.Parent;
        }

        return folder.FullName;
    }
}

internal sealed class SharedFactAttribute : FactAttribute
{
    public SharedFactAttribute() => Skip = Needs.SkipWithoutShared;
}

internal sealed class SharedTheoryAttribute : TheoryAttribute
{
    public SharedTheoryAttribute() => Skip = Needs.SkipWithoutShared;
}
