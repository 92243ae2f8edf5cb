using Funion.Actors;
using Funion.Client;
using Funion.Crypto;
using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>Where a game is played, and what its observer may see.</summary>
internal sealed record AuditScene(SimulatedNetworkOptions Network, int Clients, Vantage Vantage, TimeSpan Window)
{
    /// <summary>What a replica's disk takes for a write.</summary>
    public TimeSpan CommitTime { get; init; } = TimeSpan.FromMilliseconds(3);
}

/// <summary>A job, by the boxes that it fills each way.</summary>
internal sealed record JobShape(int InputBoxes, int OutputBoxes, double BucketSeconds)
{
    /// <summary>Whether the answer uses all of <c>max_tokens</c>, or one token.</summary>
    public bool IsLong { get; init; }
}

/// <summary>One run: the real roles and clients on one simulator, tapped from outside, in which trials follow one another.</summary>
internal sealed class AuditStage : IDisposable
{
    private static readonly TimeSpan Overtime = TimeSpan.FromSeconds(10);
    private static readonly ScriptedModel Model = new();
    private readonly List<(MixnetSession Session, List<Task> Work)> _clients = [];
    private readonly AuditScene _scene;
    private CancellationTokenSource _trialOver = new();

    public AuditStage(AuditScene scene, Flaw flaw, long seed)
    {
        (_scene, Random) = (scene, new SeededRandom(seed).Fork("audit"));
        Sabotage = new(flaw, this, Random.Fork("sabotage"));
        Network = new(scene.Network with { Seed = seed, StartRole = StartRole });
        Network.Links.Tap += Tap;
        Network.RunUntilReady();
        for (int i = 0; i < scene.Clients; i++)
        {
            AddClient(ClientName(i));
        }

        Network.RunUntil(() => _clients.TrueForAll(client => client.Session.IsReady), TimeSpan.FromMinutes(1));
        Network.RunFor(Overtime);
    }

    public delegate void Reader(string node, ReadOnlySpan<byte> bytes);

    public SimulatedNetwork Network { get; }

    public NetworkParameters Parameters => _scene.Network.Parameters;

    /// <summary>For the challenger's coins. No party draws from it.</summary>
    public SeededRandom Random { get; }

    public Sabotage Sabotage { get; }

    /// <summary>Null between trials.</summary>
    public ViewRecorder? Recorder { get; private set; }

    /// <summary>Hears all the bytes that a node receives on a storage link, unwraps, opens, stores or gives to its engine.</summary>
    public Reader? Reads { get; set; }

    public Reader? TicketOpened { get; set; }

    /// <summary>Hears each envelope that enters the view, in the view's order.</summary>
    public Action<Protocol.Wire.Envelope>? EnvelopeSeen { get; set; }

    public int LastAnswerTokens { get; private set; }

    /// <summary>Whether all the work of the last trial succeeded inside its window.</summary>
    public bool LastTrialFinished { get; private set; }

    public static string ClientName(int index) => $"client-{index + 1}";

    public static TimeSpan TimeToAnswer(int tokens) => Model.Profile.Costs.Of(0, tokens);

    public EchoSender Sender(int client) => _clients[client].Session.Sender;

    /// <summary>Submits a job through the client's real session.</summary>
    /// <param name="client">From 0.</param>
    /// <param name="shape">Its sizes.</param>
    /// <param name="marker">Tokens for the prompt to hold.</param>
    public void Submit(int client, JobShape shape, params ReadOnlySpan<int> marker)
    {
        (int[] prompt, int maxTokens) = (new int[TokensFilling(shape.InputBoxes)], TokensFilling(shape.OutputBoxes));
        prompt[0] = LastAnswerTokens = shape.IsLong ? maxTokens : 1;
        marker.CopyTo(prompt.AsSpan(1));
        JobRequest request = new(Model.Offer, new TextInput(prompt, maxTokens, new())) { Bucket = TimeSpan.FromSeconds(shape.BucketSeconds) };
        Await(client, _clients[client].Session.RunAsync(request, null, _trialOver.Token));
    }

    /// <summary>The next trial does not start while this is under way.</summary>
    public void Await(int client, Task work) => _clients[client].Work.Add(work);

    /// <summary>The window has one length whatever happens in it, since its length would otherwise give the secret away.</summary>
    public AuditView Trial(Action begin)
    {
        Recorder = new(Sender(0).Context.Directory.Current!, _scene.Vantage, this);
        begin();
        Network.RunFor(_scene.Window);
        (AuditView view, Recorder) = (Recorder.Finish(), null);
        List<Task> work = [.. _clients.SelectMany(client => client.Work)];
        LastTrialFinished = work.TrueForAll(task => task.IsCompletedSuccessfully);
        Network.Simulator.TryRunUntil(() => work.TrueForAll(task => task.IsCompleted), Overtime);
        _trialOver.Cancel();
        _trialOver.Dispose();
        _trialOver = new();
        _clients.ForEach(client => client.Work.Clear());

        // The pause is drawn, so that trials do not keep step with any period of the network.
        Network.RunFor(TimeSpan.FromSeconds(1 + Random.NextDouble()));
        return view;
    }

    public void Dispose()
    {
        _clients.ForEach(client => client.Session.Dispose());
        Network.Dispose();
        _trialOver.Dispose();
    }

    private int TokensFilling(int boxes) =>
        (int)(((boxes * EnvelopeFormat.BoxPayload(Parameters)) - JobCodec.TextSize(0)) / (JobCodec.TextSize(1) - JobCodec.TextSize(0)));

    private void Tap(FrameInFlight frame)
    {
        if (Sabotage.Send(frame) is not { } size)
        {
            frame.Drop();
            return;
        }

        Recorder?.Sent(frame, size);
        if (Reads is not null && frame.Kind == LinkKind.Storage && !Sabotage.IsEmpty(frame.Frame))
        {
            Reads(frame.To, frame.Frame);
        }
    }

    private TappedCiphers CiphersOf(string party) => new(_scene.Network.Ciphers, Random.Fork($"ciphers of {party}"), party, this);

    private void AddClient(string name)
    {
        (SimulatedClient parts, TappedCiphers ciphers, List<Task> work) = (Network.AddClient(name), CiphersOf(name), []);
        IDirectorySource directory = Sabotage.ForSender(parts.Directory, ciphers, () => work.Exists(task => !task.IsCompleted));
        _clients.Add((new(new(parts.Clock, parts.Random, ciphers, parts.Transport, directory), parts.Directory), work));
    }

    private IRole StartRole(SimulatedNode node)
    {
        TappedCiphers ciphers = CiphersOf(node.Name);
        NodeContext context = node.Context with { Ciphers = ciphers, Keys = new TappedKeys(node.Context.Keys, node.Name, this) };
        switch (node.Role)
        {
            case NodeRole.Gateway:
                return GatewayRole.Start(context);
            case NodeRole.Mix:
                return MixRole.Start(context);
            case NodeRole.StorageCourier:
                return StorageCourierRole.Start(context);
            case NodeRole.Replica:
                IBoxStore store = new MemoryBoxStore { CommitTime = _scene.CommitTime }.Open(node.Clock);
                return ReplicaRole.Start(context with { Clock = Sabotage.ForReplica(context.Clock) }, new TappedStore(store, node.Name, this));
            default:
                IRole courier = ComputeRole.Start(context with { Directory = Sabotage.ForSender(context.Directory, ciphers, () => false) }, node.Membership.Offer);
                ScriptedEngine engine = new(Model with { Script = input => Answer(node.Name, (TextInput)input) }, context.Clock);
                WorkerRole.Start(new(context.Spawn, context.Entities, context.Clock), engine, Model.Offer, Model.ListedTokenizer);
                return courier;
        }
    }

    /// <summary>A prompt's first token says how long its answer is.</summary>
    private (InferenceOutput, TimeSpan) Answer(string node, TextInput input)
    {
        Reads?.Invoke(node, JobCodec.Encode(input));
        return (new TextOutput([.. Enumerable.Repeat(0x010101, input.Tokens[0])], true), TimeToAnswer(input.Tokens[0]));
    }
}
