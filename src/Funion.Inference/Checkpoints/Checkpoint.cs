using System.Security.Cryptography;
using System.Text;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Inference;

/// <summary>The safetensors files of a folder, checked against its config before a weight is read.</summary>
internal sealed class Checkpoint : IDisposable
{
    public const string SingleFile = "model.safetensors", IndexFile = "model.safetensors.index.json";

    private const int MaxShards = 512;

    private readonly List<FileStream> files = [];
    private readonly Dictionary<string, (FileStream File, SafetensorsEntry Entry)> tensors = [];
    private readonly SortedDictionary<string, byte[]> hashes = new(StringComparer.Ordinal);

    public Checkpoint(string folder, ModelConfig config)
    {
        try
        {
            foreach (string name in Shards(folder))
            {
                Open(Path.Combine(folder, name));
            }

            Check(folder, config);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Of the tensors read so far: their names, types, shapes and bytes, however they were sharded.</summary>
    public Id32 Digest => Id32.Sha256([.. "funion weights v1"u8, .. hashes.Values.SelectMany(hash => hash)]);

    public TensorSpec this[string name] => tensors[name].Entry.Spec;

    /// <summary>Says why <paramref name="folder"/> lacks a file, by what it holds instead.</summary>
    public static FunionException Missing(string folder, string file)
    {
        bool Holds(string pattern) => Directory.Exists(folder)
            && Directory.EnumerateFiles(folder, pattern, new EnumerationOptions { MatchCasing = MatchCasing.CaseInsensitive }).Any();

        string why = (File.Exists(folder) && folder.EndsWith(".gguf", StringComparison.OrdinalIgnoreCase)) || Holds("*.gguf")
                ? "is a GGUF model, which Funion does not read. Use the model's Hugging Face folder, with its safetensors files"
            : File.Exists(folder) ? $"is a file. Name the folder that holds {ModelConfig.FileName} and the safetensors files"
            : !Directory.Exists(folder) ? "does not exist. Name a model's Hugging Face folder"
            : Holds("pytorch_model*.bin") || Holds("*.pth") ? "holds PyTorch pickles, which Funion does not read. Use the model's safetensors files"
            : $"has no {file}. Name a model's Hugging Face folder, or download it again";
        return new(FunionError.InvalidInput, $"{folder} {why}.");
    }

    /// <summary>Passes a tensor through <paramref name="block"/>, and calls <paramref name="filled"/> with each piece's offset and length.</summary>
    public void Read(string name, Span<byte> block, Action<long, int> filled)
    {
        (FileStream file, SafetensorsEntry entry) = tensors[name];
        using IncrementalHash hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(Encoding.UTF8.GetBytes($"{name} {entry.Spec.DType} {string.Join(',', entry.Spec.Shape)}\n"));
        file.Position = entry.Offset;
        for (long offset = 0; offset < entry.Length; offset += block.Length)
        {
            Span<byte> piece = block[..(int)Math.Min(block.Length, entry.Length - offset)];
            try
            {
                file.ReadExactly(piece);
            }
            catch (IOException error)
            {
                throw Unreadable(file.Name, error);
            }

            hash.AppendData(piece);
            filled(offset, piece.Length);
        }

        hashes[name] = hash.GetHashAndReset();
    }

    public void Dispose() => files.ForEach(file => file.Dispose());

    private static string[] Shards(string folder)
    {
        if (File.Exists(Path.Combine(folder, SingleFile)))
        {
            return [SingleFile];
        }

        string path = Path.Combine(folder, IndexFile);
        JsonFile index = File.Exists(path) ? JsonFile.Read(path) : throw Missing(folder, SingleFile);
        string[] shards = index.Section("weight_map") is { } map ? [.. map.Keys.Select(key => map.Text(key) ?? "").Distinct()] : [];
        return shards.Length is > 0 and <= MaxShards && shards.All(name => name == Path.GetFileName(name) && name == JsonFile.Printable(name))
            ? shards
            : throw index.Wrong("weight_map", $"a map to at most {MaxShards} files of this folder");
    }

    private static FunionException Unreadable(string path, Exception error) => new(
        FunionError.InvalidInput,
        $"Cannot read {path}: {(File.Exists(path) ? error.Message.TrimEnd('.') : "there is no such file")}. Download or copy it again.",
        error);

    private void Open(string path)
    {
        try
        {
            files.Add(new(path, FileMode.Open, FileAccess.Read, FileShare.Read, bufferSize: 0));
            foreach (SafetensorsEntry entry in Safetensors.ReadHeader(files[^1], path))
            {
                tensors[entry.Spec.Name] = (files[^1], entry);
            }
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw Unreadable(path, error);
        }
    }

    private void Check(string folder, ModelConfig config)
    {
        FunionException Mismatch(string fault) => new(
            FunionError.InvalidInput, $"The weights in {folder} do not fit its {ModelConfig.FileName}: {fault}. Download the model again.");

        HashSet<string> unused = [.. tensors.Keys];
        foreach ((string name, long[] shape) in config.Tensors())
        {
            TensorSpec spec = unused.Remove(name) ? this[name] : throw Mismatch($"{name} is missing");
            if (spec.DType is not ("F32" or "F16" or "BF16"))
            {
                throw new FunionException(
                    FunionError.InvalidInput, $"{name} in {folder} is stored as {spec.DType}. Use weights in F32, F16 or BF16.");
            }

            if (!spec.Shape.SequenceEqual(shape))
            {
                throw Mismatch($"{name} is [{string.Join(", ", spec.Shape)}], not [{string.Join(", ", shape)}]");
            }
        }

        // Some checkpoints repeat a tied head, or store RoPE's frequencies. Any other extra weight would change the answers.
        if (unused.FirstOrDefault(name => name != "lm_head.weight" && !name.EndsWith(".inv_freq", StringComparison.Ordinal)) is { } extra)
        {
            throw Mismatch($"it has no place for {JsonFile.Printable(extra)}");
        }
    }
}
