using Funion.Protocol;
using Funion.TestKit;
using static System.TimeSpan;

namespace Funion.Network.Tests;

public sealed class StorageTests
{
    private static SimulatedMixnet Start(NetworkParameters parameters = null) =>
        new(QuickNetwork.Options with { ComputeCouriers = 0, Parameters = parameters ?? QuickNetwork.Parameters });

    [Fact]
    public void AStoredBoxIsOnItsTwoHoldersAndNowhereElse()
    {
        using var net = Start();
        var chain = new BoxChain(net, net.AddClient("alice"), 8);

        Assert.Equal(0, chain.Write());

        Assert.All(chain.Boxes, box => Assert.Equal(chain.Holders(box), chain.Keepers(box)));
        Assert.Equal(chain.Bytes, chain.Read().Bytes());
    }

    [Fact]
    public void ABoxIsWrittenOnceExceptThatATombstoneReplacesIt()
    {
        using var net = Start();
        var chain = new BoxChain(net, net.AddClient("alice"), 1);
        chain.Write();

        Assert.Equal(1, chain.Write(chain.Seal([1, 2, 3])));
        Assert.Equal(chain.Bytes, chain.Read().Bytes());

        Assert.Equal(0, chain.Write([chain.FirstTombstone]));
        Assert.Equal(1, chain.Write());
        var reader = chain.Read();
        Assert.True(reader.IsComplete);
        Assert.Null(reader.Bytes());
    }

    [Fact]
    public void ALaneForAHolderThatIsDownIsKeptAcrossRestartsAndHandedOver()
    {
        using var net = Start();
        var chain = new BoxChain(net, net.AddClient("alice"), 8);
        net.Network["replica-1"].Kill();

        Assert.Equal(0, chain.Write());
        Assert.Contains(chain.Boxes, box => chain.Holders(box).Contains("replica-1"));
        Assert.Empty(net.Store("replica-1").Boxes);
        Assert.Equal(chain.Bytes, chain.Read().Bytes());

        var replicas = net.Network.With(NodeRole.Replica).ToList();
        replicas.ForEach(replica => replica.Restart());
        net.Network.RunUntil(() => replicas.TrueForAll(replica => net.Store(replica.Name).Lanes.Count == 0), FromMinutes(1));
        Assert.True(chain.IsWithItsHolders());
        net.Network.RunUntil(() => replicas.TrueForAll(replica => replica.Journal("owed").Entries.Count == 0), FromMinutes(1));
    }

    [Fact]
    public void ALaneIsKeptForAHolderWhoseLinkIsUpButWhoseDatabaseIsAway()
    {
        using var net = Start();
        var chain = new BoxChain(net, net.AddClient("alice"), 8);
        net.Store("replica-2").IsAway = true;

        Assert.Equal(0, chain.Write());
        Assert.False(chain.IsWithItsHolders());

        net.Store("replica-2").IsAway = false;
        net.Network.RunFor(FromSeconds(15));
        Assert.True(chain.IsWithItsHolders());
    }

    [Fact]
    public void OneCopyIsNeverReportedAsStored()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options with { ComputeCouriers = 0, Replicas = 2 });
        var chain = new BoxChain(net, net.AddClient("alice"), 1);
        net.Network["replica-1"].Kill();

        Assert.Null(chain.Write(patience: FromSeconds(40)));
        Assert.Equal(["replica-2"], chain.Keepers(chain.Boxes[0]));
    }

    [Fact]
    public void FullDisksRefuseWritesAndStillServeReads()
    {
        using var net = Start();
        var alice = net.AddClient("alice");
        var (early, late) = (new BoxChain(net, alice, 2), new BoxChain(net, alice, 1));
        early.Write();
        net.Network.With(NodeRole.Replica).ToList().ForEach(replica => net.Store(replica.Name).IsFull = true);

        Assert.Null(late.Write(patience: FromSeconds(20)));
        Assert.Equal(early.Bytes, early.Read().Bytes());
    }

    [Fact]
    public void ExpiredBoxesLeaveTheTables()
    {
        using var net = Start(QuickNetwork.Parameters with { BoxLifetime = FromMinutes(2) });
        var chain = new BoxChain(net, net.AddClient("alice"), 1);
        chain.Write();

        net.Network.RunFor(FromSeconds(100));
        Assert.Equal(2, chain.Keepers(chain.Boxes[0]).Length);
        net.Network.RunFor(FromSeconds(55));
        Assert.Empty(chain.Keepers(chain.Boxes[0]));
    }

    [Fact]
    public void BoxesFollowTheDirectoryUntilNoFirstHolderIsLeft()
    {
        using var net = new SimulatedMixnet(QuickNetwork.Options with
        {
            ComputeCouriers = 0,
            Replicas = 2,
            Parameters = QuickNetwork.Parameters with { Epoch = FromSeconds(30) },
        });
        var alice = net.AddClient("alice");
        var chain = new BoxChain(net, alice, 16);
        chain.Write();

        foreach (var leaving in net.Network.With(NodeRole.Replica).ToList())
        {
            var joined = net.Network.Add(NodeRole.Replica);
            net.Network.RunUntil(() => alice.Status.Directory?.Find(joined.Id) is not null, FromMinutes(2));
            net.Network.Remove(leaving);
        }

        net.Network.RunFor(FromSeconds(10));
        Assert.All(chain.Boxes, box => Assert.Equal(["replica-3", "replica-4"], chain.Keepers(box)));
        Assert.Equal(chain.Bytes, chain.Read().Bytes());
    }

    [Fact]
    public void TheSurvivingHolderRestoresTheSecondCopyOfAReplicaThatNeverReturns()
    {
        using var net = Start(QuickNetwork.Parameters with { Epoch = FromSeconds(30) });
        var alice = net.AddClient("alice");
        var chain = new BoxChain(net, alice, 8);
        chain.Write();

        net.Network["replica-1"].Kill();
        net.Network.RunUntil(() => alice.Status.Directory?.Replicas.Count == 3, FromMinutes(3));
        net.Network.RunFor(FromSeconds(10));

        Assert.NotEmpty(net.Store("replica-1").Boxes);
        Assert.True(chain.IsWithItsHolders());
    }
}
