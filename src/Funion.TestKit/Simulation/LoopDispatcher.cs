using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Configuration;
using Akka.Dispatch;
using Akka.Event;

namespace Funion.TestKit;

/// <summary>Runs actors' mailboxes on a simulator's loop.</summary>
internal sealed class LoopDispatcher : MessageDispatcher
{
    // Akka's own guardians run on the loop too, since they start each top-level actor. A logger would wait for the loop to start.
    private static readonly Config Settings = ConfigurationFactory.ParseString($$"""
        akka {
          loggers = []
          loglevel = DEBUG
          stdout-loglevel = OFF
          log-dead-letters = off
          scheduler.tick-duration = 100ms
          coordinated-shutdown.run-by-clr-shutdown-hook = off
          actor.default-dispatcher.type = "{{typeof(Factory).AssemblyQualifiedName}}"
          actor.internal-dispatcher.type = "{{typeof(Factory).AssemblyQualifiedName}}"
        }
        """);

    private static readonly Config Everything = ConfigurationFactory.ParseString("""
        akka.log-dead-letters = on
        akka.actor.debug { receive = on, autoreceive = on, lifecycle = on, unhandled = on }
        """);

    private readonly Simulator _simulator;

    private LoopDispatcher(MessageDispatcherConfigurator configurator, Simulator simulator) : base(configurator)
    {
        _simulator = simulator;
        Id = configurator.Config.GetString("id");
        Throughput = 64;
        ShutdownTimeout = TimeSpan.FromSeconds(1);
    }

    public static ActorSystem StartSystem(Simulator simulator)
    {
        Config settings = simulator.LogsEverything ? Everything.WithFallback(Settings) : Settings;
        ActorSystem system = ActorSystem.Create("simulation", BootstrapSetup.Create().WithConfig(settings).And(new Loop(simulator)));
        system.EventStream.Subscribe(new LogSink(simulator, ((ExtendedActorSystem)system).Provider), typeof(LogEvent));
        return system;
    }

    protected override void ExecuteTask(IRunnable run) => _simulator.Post(run);

    protected override void Shutdown()
    {
    }

    private sealed class Loop(Simulator simulator) : Setup
    {
        public Simulator Simulator => simulator;
    }

    private sealed class Factory(Config config, IDispatcherPrerequisites prerequisites)
        : MessageDispatcherConfigurator(config, prerequisites)
    {
        private LoopDispatcher? _dispatcher;

        public override MessageDispatcher Dispatcher() =>
            _dispatcher ??= new LoopDispatcher(this, Prerequisites.Settings.Setup.Get<Loop>().Value.Simulator);
    }

    /// <summary>A supervisor logs each exception of its children, which is how the simulator hears of it.</summary>
    private sealed class LogSink(Simulator simulator, IActorRefProvider provider) : MinimalActorRef
    {
        public override ActorPath Path { get; } = provider.RootPath / "log-sink";

        public override IActorRefProvider Provider => provider;

        protected override void TellInternal(object message, IActorRef sender) => simulator.Report((LogEvent)message);
    }
}
