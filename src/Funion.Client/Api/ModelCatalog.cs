using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <param name="Name">The offer's name, with the start of its digest if another model has that name too.</param>
/// <param name="Offer">As the directory has it.</param>
internal sealed record ListedModel(string Name, ModelOffer Offer);

/// <summary>Finds a session's models by name, and keeps the tokenizers that were last used loaded.</summary>
internal sealed class ModelCatalog(IMixnetSession session)
{
    private const int MaxLoaded = 4;
    private const int MaxNamed = 8;

    private readonly OrderedDictionary<Id32, Lazy<ModelTokenizer>> _loaded = [];

    public IReadOnlyList<ListedModel> Models =>
    [
        .. session.Models
            .GroupBy(offer => offer.Profile.Name, StringComparer.OrdinalIgnoreCase)
            .SelectMany(same => same.Select(offer => new ListedModel(same.Count() > 1 ? FullName(offer) : offer.Profile.Name, offer)))
            .OrderBy(model => model.Name, StringComparer.Ordinal),
    ];

    /// <param name="name">Null will do where there is one model of the kind.</param>
    /// <param name="text">Whether the job is for a text model.</param>
    public ListedModel Find(string? name, bool text)
    {
        IReadOnlyList<ListedModel> all = Models;
        ListedModel[] fitting = [.. all.Where(model => model.Offer.Profile.IsText == text)];
        ListedModel[] named = [.. fitting.Where(model => name is null || Answers(model, name))];
        string kind = text ? "text" : "tensor";
        string Choose(ListedModel[] models) => models.Length == 0
            ? $"The network serves no {kind} model at present."
            : $"Use one of: {string.Join(", ", models.Take(MaxNamed).Select(model => model.Name))}{(models.Length > MaxNamed ? " and others" : "")}.";

        return named switch
        {
            [ListedModel one] => one,
            [_, ..] => throw new FunionException(FunionError.InvalidInput, $"Several {kind} models would do. {Choose(named)}"),
            _ when all.Count == 0 => throw new FunionException(
                FunionError.Unavailable, "The network lists no model at present, or cannot be reached. Try again later."),
            _ => throw new FunionException(
                FunionError.UnknownModel, name is null ? Choose([]) : $"There is no {kind} model '{name[..Math.Min(name.Length, 100)]}'. {Choose(fitting)}"),
        };
    }

    public ModelTokenizer Tokenizer(ModelOffer offer)
    {
        Lazy<ModelTokenizer>? tokenizer;
        lock (_loaded)
        {
            if (!_loaded.Remove(offer.Digest, out tokenizer))
            {
                byte[] packed = session.Tokenizer(offer);
                tokenizer = new(() => ModelTokenizer.Load(packed));
            }

            _loaded.Add(offer.Digest, tokenizer);
            if (_loaded.Count > MaxLoaded)
            {
                // A running job may still hold it, so its finalizer frees it.
                _loaded.RemoveAt(0);
            }
        }

        try
        {
            return tokenizer.Value;
        }
        catch (IOException)
        {
            // A full temporary folder is no lasting fault of the tokenizer.
            lock (_loaded)
            {
                _loaded.Remove(offer.Digest);
            }

            throw;
        }
    }

    private static string FullName(ModelOffer offer) => $"{offer.Profile.Name}@{offer.Digest.ToHex()[..16]}";

    private static bool Answers(ListedModel model, string name) =>
        name.Equals(model.Offer.Profile.Name, StringComparison.OrdinalIgnoreCase) || name.Equals(FullName(model.Offer), StringComparison.OrdinalIgnoreCase);
}
