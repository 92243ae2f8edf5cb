using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>The sizes and times of a job, as the client works them out and the compute courier checks them.</summary>
internal static class JobRules
{
    /// <summary>Each way. About 24 MB at the default payload.</summary>
    public const int MaxBoxes = 1024;

    /// <summary>Over the measured cost, for an automatic bucket.</summary>
    private const double Margin = 1.5;

    extension(NetworkParameters parameters)
    {
        public int BoxesFor(long bytes) => Ladder.Up(((bytes - 1) / EnvelopeFormat.BoxPayload(parameters)) + 1);

        /// <summary>The last bucket whose edge is no later than <paramref name="time"/>.</summary>
        public int BucketWithin(TimeSpan time) => (int)Math.Min(int.MaxValue, time.Ticks / parameters.BucketSpacing.Ticks);

        public TimeSpan Edge(uint bucket) => TimeSpan.FromTicks(parameters.BucketSpacing.Ticks * bucket);

        public int AutomaticBucket(TimeSpan cost) => Ladder.Up((long)Math.Ceiling(cost * Margin / parameters.BucketSpacing));

        /// <summary>How long an input may take to arrive: many tries of an echo, and three times the slots that it needs.</summary>
        public TimeSpan FetchAllowance(int boxes) => (parameters.MeanEcho * 15) + parameters.StorageSlots(3 * (boxes + 2), parameters.ClientRate);

        /// <summary>How long after the edge, or after its last box, an output may take to arrive.</summary>
        public TimeSpan StoreAllowance => (parameters.MeanEcho * 10) + parameters.StorageSlots(10, parameters.ClientRate);
    }

    /// <summary>Tokens to reserve: up the ladder, but never past the context.</summary>
    public static int ReservedTokens(int tokens, ModelProfile model) => Math.Min(Ladder.Up(tokens), model.ContextLength);

    /// <summary>Whether a stranger's terms stay within what an honest client could ask of this model.</summary>
    public static bool Allows(TicketTerms terms, ModelOffer offer, NetworkParameters parameters)
    {
        ModelProfile model = offer.Profile;
        long Most(IReadOnlyList<TensorSpec> tensors) =>
            Math.Min(MaxBoxes, parameters.BoxesFor(model.IsText ? JobCodec.TextSize(model.ContextLength) : JobCodec.TensorsSize(tensors)));

        return terms.Bucket >= 1 && terms.Bucket <= parameters.BucketWithin(offer.LargestBucket)
            && terms.InputBoxes >= 1 && terms.InputBoxes <= Most(model.Inputs)
            && terms.OutputBoxes >= 1 && terms.OutputBoxes <= Most(model.Outputs)
            && terms.FetchMilliseconds <= parameters.FetchAllowance((int)terms.InputBoxes).TotalMilliseconds
            && terms.PromptTokens <= terms.TotalTokens && terms.TotalTokens <= model.ContextLength;
    }
}
