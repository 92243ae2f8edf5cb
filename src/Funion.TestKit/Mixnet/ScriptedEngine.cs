using System.Text;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>A model whose answers, and the time that each takes, come from a script.</summary>
internal sealed record ScriptedModel
{
    public ModelProfile Profile { get; init; } = new()
    {
        Name = "scripted",
        WeightsDigest = Id32.Sha256("scripted"u8),
        Costs = new(TimeSpan.FromMilliseconds(100), TimeSpan.FromMicroseconds(10), TimeSpan.FromMilliseconds(1)),
        MaxJobs = 64,
        ContextLength = 65_536,
        VocabularySize = 1 << 24,
        CacheTokens = 1 << 22,
    };

    /// <summary>What clients fetch for a text model. The default is no real tokenizer, so jobs must come as tokens.</summary>
    public byte[] Tokenizer { get; init; } = Encoding.UTF8.GetBytes("scripted");

    /// <summary>The default gives its input back, text reversed, in a tenth of a second.</summary>
    public Func<InferenceInput, (InferenceOutput Output, TimeSpan Takes)> Script { get; init; } = input => (
        input is TextInput text ? new TextOutput([.. Enumerable.Reverse(text.Tokens).Take(text.MaxTokens)], true) : new TensorOutput(((TensorInput)input).Tensors),
        TimeSpan.FromMilliseconds(100));

    public byte[]? ListedTokenizer => Profile.IsText ? Tokenizer : null;

    public ModelOffer Offer => new(Profile) { TokenizerDigest = Profile.IsText ? Id32.Sha256(Tokenizer) : null, TokenizerSize = ListedTokenizer?.Length ?? 0 };
}

/// <summary>Runs a <see cref="ScriptedModel"/> on any clock, real or virtual.</summary>
internal sealed class ScriptedEngine(ScriptedModel model, IClock clock) : IInferenceEngine
{
    private int _submitted;
    private int _running;

    public ModelProfile Profile => model.Profile;

    public int Submitted => _submitted;

    /// <summary>Jobs that have neither finished nor been cancelled.</summary>
    public int Running => _running;

    public IDisposable Submit(InferenceInput input, TimeSpan timeLeft, Action<InferenceOutput> done)
    {
        Interlocked.Increment(ref _submitted);
        Interlocked.Increment(ref _running);
        (InferenceOutput output, TimeSpan takes) = model.Script(input);
        Work work = new(this);
        clock.After(takes, () =>
        {
            if (work.TryEnd())
            {
                done(output);
            }
        });
        return work;
    }

    public void Dispose()
    {
    }

    private sealed class Work(ScriptedEngine engine) : IDisposable
    {
        private bool _ended;

        public bool TryEnd()
        {
            bool first = !Interlocked.Exchange(ref _ended, true);
            Interlocked.Add(ref engine._running, first ? -1 : 0);
            return first;
        }

        public void Dispose() => TryEnd();
    }
}
