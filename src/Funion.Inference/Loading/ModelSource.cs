using Funion.Protocol;

namespace Funion.Inference;

/// <summary>Where a model's files are: in a folder here, or at the hub.</summary>
/// <param name="Name">What the directory calls the model unless its operator chooses.</param>
/// <param name="Folder">Null for a model at the hub.</param>
/// <param name="Hub">Null for a folder.</param>
internal sealed record ModelSource(string Name, string? Folder, HubName? Hub)
{
    public const string ToyName = "funion-toy";

    /// <param name="model">As the operator wrote it; null for the embedded toy.</param>
    /// <param name="from">The folder that a relative path starts in.</param>
    public static ModelSource Find(string? model, string from)
    {
        if (model is not null && (string.IsNullOrWhiteSpace(model) || model.Any(char.IsControl)))
        {
            throw Wrong("The model's name is empty or holds a control character. Give a folder, or owner/name for the hub.");
        }

        string path = Path.TrimEndingDirectorySeparator(Path.GetFullPath(model ?? ToyName, from));
        if (model is null || (model == ToyName && !Directory.Exists(path)))
        {
            string toy = Path.Combine(AppContext.BaseDirectory, "models", ToyName);
            return Directory.Exists(toy) ? new(ToyName, toy, null) : throw Wrong($"The embedded model is missing from {toy}. Install Funion again.");
        }

        if (Directory.Exists(path))
        {
            return new(NameOf(path), path, null);
        }

        if (File.Exists(path))
        {
            throw Wrong(path.EndsWith(".gguf", StringComparison.OrdinalIgnoreCase)
                ? $"{model} is a GGUF file, which Funion does not read. Give the folder or the hub name of the model that it was made from."
                : $"{model} is a file. Give the folder that holds the model's config.json or {TensorManifest.FileName}.");
        }

        // A mistyped models/x must not tell the hub anything.
        return HubName.TryParse(model) is { } hub && !Directory.Exists(Path.Combine(from, model[..model.IndexOf('/', StringComparison.Ordinal)]))
            ? new(hub.Name, null, hub)
            : throw Wrong($"There is no model folder {model}. Check the path, or give owner/name for a model at the hub.");
    }

    // In the hub's cache a folder is named by its commit: models--owner--name/snapshots/commit.
    private static string NameOf(string folder) =>
        folder.Split(Path.DirectorySeparatorChar) is [.., string repository, "snapshots", _] && repository.Split("--") is ["models", .., string name]
            ? name
            : Path.GetFileName(folder);

    private static FunionException Wrong(string message) => new(FunionError.InvalidInput, message);
}
