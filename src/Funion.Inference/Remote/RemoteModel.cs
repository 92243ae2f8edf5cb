using System.Text;
using Funion.Crypto;

namespace Funion.Inference;

/// <summary>The little that the remote engine needs of a model's folder. It holds for any architecture, since the server does the rest.</summary>
/// <param name="Vocabulary">The number of token ids.</param>
/// <param name="Context">Null if the folder does not say.</param>
/// <param name="Generation">Its stop ids and recommended sampling.</param>
internal sealed record RemoteModel(int Vocabulary, int? Context, GenerationConfig Generation)
{
    public static RemoteModel Read(string folder)
    {
        const string Positions = "max_position_embeddings";
        JsonFile config = JsonFile.Read(Path.Combine(folder, ModelConfig.FileName));

        // A model that also takes images keeps its language settings one level down.
        JsonFile text = config.Section("text_config") ?? config;
        return new(text.Count("vocab_size", 1 << 22), text.Has(Positions) ? text.Count(Positions, int.MaxValue) : null, GenerationConfig.Read(folder));
    }

    /// <summary>Stands in for the digest of the weights, which only the server sees.</summary>
    public Id32 Digest(string servedName) => Id32.Sha256(Encoding.UTF8.GetBytes($"funion remote model v1 {Vocabulary} {servedName}"));
}
