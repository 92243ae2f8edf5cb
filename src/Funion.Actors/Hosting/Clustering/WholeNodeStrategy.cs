using Akka.Actor;

namespace Funion.Actors;

/// <summary>
/// A top-level actor that fails is restarted, as usual. One that cannot start would be stopped, and leave a node that looks alive
/// without it, so that failure ends the actor system, and the node restarts whole.
/// </summary>
internal sealed class WholeNodeStrategy : SupervisorStrategyConfigurator
{
    public override SupervisorStrategy Create() =>
        new OneForOneStrategy(error => error is ActorInitializationException ? Directive.Escalate : Directive.Restart);
}
