using System.Globalization;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Client;

/// <summary>A job's input and everything about it that follows from the directory. Making one refuses what cannot be served.</summary>
internal sealed class JobPlan
{
    private static readonly TimeSpan LeastDeadline = TimeSpan.FromMinutes(5);
    private readonly JobRequest _request;
    private readonly int _promptTokens;
    private readonly int _maxTokens;

    public JobPlan(JobRequest request, NetworkDirectory directory)
    {
        _request = request;
        Parameters = directory.Parameters;
        InferenceInput input = JobChecks.Checked(request.Input, Model);
        (_promptTokens, _maxTokens) = input is TextInput text ? (text.Tokens.Length, text.MaxTokens) : (0, 0);
        InputBoxes = Parameters.BoxesFor(Model.IsText ? JobCodec.TextSize(_promptTokens) : JobCodec.TensorsSize(Model.Inputs));
        OutputBoxes = Parameters.BoxesFor(Model.IsText ? JobCodec.TextSize(_maxTokens) : JobCodec.TensorsSize(Model.Outputs));
        if (Math.Max(InputBoxes, OutputBoxes) > JobRules.MaxBoxes)
        {
            throw new FunionException(FunionError.TooLarge, $"The job needs more than {JobRules.MaxBoxes} boxes one way. Use a model with smaller tensors.");
        }

        ModelOffer[] offers = [.. directory.ComputeCouriers.Select(OfferOf).OfType<ModelOffer>()];
        ModelOffer offer = offers.FirstOrDefault(candidate => Obstacle(candidate) is null)
            ?? throw (offers.Length > 0 ? Obstacle(offers[0])! : new(FunionError.UnknownModel, $"No compute courier lists {Model.Name} any more. Choose another model."));
        Input = JobCodec.Encode(input);
        LikelyBucket = Parameters.Edge(TermsFor(offer, 0).Bucket);
        Deadline = request.Deadline
            ?? LeastDeadline + (LikelyBucket * 8) + Parameters.StorageSlots(6 * (InputBoxes + OutputBoxes - 2), Parameters.ClientRate);
    }

    public NetworkParameters Parameters { get; }

    public ModelProfile Model => _request.Model.Profile;

    public byte[] Input { get; }

    public int InputBoxes { get; }

    public int OutputBoxes { get; }

    /// <summary>The bucket depends on the courier, which is known only when a slot has drawn it.</summary>
    public TimeSpan LikelyBucket { get; }

    public TimeSpan Deadline { get; }

    public bool HasExplicitBucket => _request.Bucket is not null;

    /// <summary>The courier's offer of this model, if it can take the job in a bucket above <paramref name="overflowed"/>.</summary>
    public ModelOffer? Fit(NodeInfo courier, uint overflowed) =>
        OfferOf(courier) is { } offer && Obstacle(offer) is null && Parameters.BucketWithin(offer.LargestBucket) > overflowed ? offer : null;

    /// <param name="offer">From <see cref="Fit"/>.</param>
    /// <param name="overflowed">The largest bucket that has proved too short, or 0.</param>
    public TicketTerms TermsFor(ModelOffer offer, uint overflowed)
    {
        int prompt = JobRules.ReservedTokens(_promptTokens, offer.Profile);
        int automatic = Math.Max(Parameters.AutomaticBucket(offer.Profile.Costs.Of(prompt, _maxTokens)), Ladder.Up(2L * overflowed));
        return new()
        {
            Model = offer.Digest.Wrap(),
            Bucket = (uint)(_request.Bucket is { } chosen ? Parameters.BucketWithin(chosen) : Math.Min(automatic, Parameters.BucketWithin(offer.LargestBucket))),
            InputBoxes = (uint)InputBoxes,
            OutputBoxes = (uint)OutputBoxes,
            FetchMilliseconds = (uint)Parameters.FetchAllowance(InputBoxes).TotalMilliseconds,
            PromptTokens = (uint)prompt,
            TotalTokens = (uint)JobRules.ReservedTokens(_promptTokens + _maxTokens, offer.Profile),
        };
    }

    /// <summary>A compute node is a stranger, so its answer is checked against what was asked.</summary>
    public InferenceOutput Decode(byte[]? bytes) =>
        bytes is not null && JobCodec.DecodeOutput(bytes, Model) is { } output && !(output is TextOutput text && text.Tokens.Length > _maxTokens)
            ? output
            : new FailedOutput("its answer is not an output of this model");

    public static string Seconds(TimeSpan time) => string.Create(CultureInfo.InvariantCulture, $"{time.TotalSeconds:0.###} s");

    private ModelOffer? OfferOf(NodeInfo courier) => courier.Models.FirstOrDefault(offer =>
        offer.Profile.WeightsDigest == Model.WeightsDigest && offer.TokenizerDigest == _request.Model.TokenizerDigest);

    private FunionException? Obstacle(ModelOffer offer)
    {
        ModelProfile model = offer.Profile;
        TimeSpan largest = Parameters.Edge((uint)Parameters.BucketWithin(offer.LargestBucket));
        if ((long)_promptTokens + _maxTokens > model.ContextLength)
        {
            return new(FunionError.TooLarge,
                $"The prompt's {_promptTokens} tokens and {_maxTokens} more for the answer are past the model's context of {model.ContextLength}. Shorten either.");
        }

        int prompt = JobRules.ReservedTokens(_promptTokens, model);
        if (_request.Bucket is not { } chosen)
        {
            TimeSpan cost = model.Costs.Of(prompt, _maxTokens);
            return cost <= largest ? null : new(FunionError.TooLarge,
                $"The job may take {Seconds(cost)}, past the model's largest bucket of {Seconds(largest)}. Shorten the prompt or ask for fewer tokens.");
        }

        TimeSpan least = Parameters.Edge((uint)Math.Max(1, Math.Ceiling(model.Costs.Of(prompt, 1) / Parameters.BucketSpacing)));
        return chosen < least ? new(FunionError.InvalidInput, $"A bucket of {Seconds(chosen)} is too short: this job needs at least {Seconds(least)}. Choose a longer one, or none.")
            : chosen > largest ? new(FunionError.TooLarge, $"A bucket of {Seconds(chosen)} is past the model's largest, {Seconds(largest)}. Choose a shorter one.")
            : null;
    }
}
