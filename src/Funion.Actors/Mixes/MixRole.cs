namespace Funion.Actors;

/// <summary>A mix delays each packet as its sender asked and passes it to the next layer, among loops of its own.</summary>
internal sealed class MixRole : IRole
{
    private readonly PacketPlane _plane;
    private readonly LoopSender _loops;

    private MixRole(NodeContext context)
    {
        _plane = new(context, Take);
        _loops = new(context, _plane, directory => directory.Parameters.MixLoopRate);
        _plane.Start();
        _loops.Start();
    }

    public static IRole Start(NodeContext context) => new MixRole(context);

    public Task DrainAsync() => _plane.DrainAsync();

    public void Dispose()
    {
        _loops.Dispose();
        _plane.Dispose();
    }

    private bool Take(Arrival arrival) => _plane.TryForward(arrival) || _loops.TryWelcome(arrival);
}
