using System.Collections.Concurrent;
using System.Threading.Channels;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client.Tests;

/// <summary>A session whose jobs a test answers. Each is recorded as it would have been sent.</summary>
internal sealed class FakeSession : IMixnetSession
{
    public const int Context = 400;

    private static readonly byte[] Chat = TestTokenizers.Pack(TestTokenizers.Toy());
    private static readonly byte[] Plain = TestTokenizers.Pack(TestTokenizers.Toy(), null);
    private static readonly ModelTokenizer Text = ModelTokenizer.Load(Chat);

    private readonly Channel<Sent> _unseen = Channel.CreateUnbounded<Sent>();

    public IReadOnlyList<ModelOffer> Models { get; set; } = [Offer("toy")];

    public SessionStatus Status { get; set; } = new(null, "gateway-1", new(1_000_000, 2_000_000, 5, 60, 0), 0, []);

    public ConcurrentQueue<Sent> Jobs { get; } = [];

    /// <summary>Answers each job at once, unless it is null.</summary>
    public string Answer { get; set; }

    public FunionException Refusal { get; set; }

    public static ModelOffer Offer(string name, bool chat = true, byte weights = 0) =>
        new(new() { Name = name, WeightsDigest = new(0, weights), Costs = new(default, default, default), MaxJobs = 1, ContextLength = Context })
        {
            TokenizerDigest = Id32.Sha256(chat ? Chat : Plain),
            DefaultMaxTokens = 100,
        };

    public static ModelOffer TensorOffer(string name) =>
        new(Offer(name).Profile with { ContextLength = 0, Inputs = [new("x", "F32", [2])], Outputs = [new("x", "F32", [2])] });

    public static int[] Encode(string text) => Text.EncodeRaw(text);

    public byte[] Tokenizer(ModelOffer model) => model.TokenizerDigest == Id32.Sha256(Chat) ? Chat : Plain;

    public Task<JobResult> RunAsync(JobRequest request, IProgress<JobProgress> progress, CancellationToken cancellation)
    {
        var job = Refusal is null ? new Sent(request, progress) : throw Refusal;
        cancellation.Register(() => job.Result.TrySetCanceled(cancellation));
        Jobs.Enqueue(job);
        _unseen.Writer.TryWrite(job);
        if (request.Input is TensorInput tensors)
        {
            job.Finish(new TensorOutput(tensors.Tensors));
        }
        else if (Answer is not null)
        {
            job.Finish(Answer);
        }

        return job.Result.Task;
    }

    public Task<Sent> NextAsync() => _unseen.Reader.ReadAsync().AsTask().WaitAsync(TimeSpan.FromSeconds(60));

    public void Dispose()
    {
    }

    internal sealed record Sent(JobRequest Request, IProgress<JobProgress> Progress)
    {
        public TaskCompletionSource<JobResult> Result { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public TextInput Input => (TextInput)Request.Input;

        /// <summary>Without its control tokens.</summary>
        public string Prompt => Text.Decoder.Decode(Input.Tokens, continues: true);

        public void Finish(string answer) => Finish(new TextOutput([.. Encode(answer).Take(Input.MaxTokens)], Encode(answer).Length < Input.MaxTokens));

        public void Finish(InferenceOutput output) => Result.TrySetResult(new(output, 1, TimeSpan.FromSeconds(0.4), TimeSpan.FromSeconds(7)));
    }
}
