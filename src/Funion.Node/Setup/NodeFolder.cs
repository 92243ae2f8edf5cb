using Funion.Actors;
using Funion.Crypto;

namespace Funion.Node;

/// <summary>Writes a new process's folder: its file, its network, its keys and the start of its epoch keys.</summary>
internal static class NodeFolder
{
    /// <summary>The first process of a new node, with a cluster of its own.</summary>
    public static void Found(string folder, NodePlan plan, NodeKeys keys, NetworkFile network) => Write(folder, plan, network, made =>
    {
        made.Keys.Write(keys, ClusterCertificates.CreateAuthority(), keepAuthority: true);
        if (plan.Role != ProcessRole.Authority)
        {
            FileKeyStore.Prepare(made.Data.EpochKeys, DateTimeOffset.UtcNow, SystemRandom.Instance);
        }
    });

    /// <summary>One more process of the node in <paramref name="first"/>, or a worker for it.</summary>
    public static void Join(string folder, NodePlan plan, NodeSettings first)
    {
        CertificatePem authority = first.Keys.ReadClusterAuthority();
        using NodeKeys? keys = plan.Role == ProcessRole.Worker ? null : first.Keys.ReadNode();
        Write(folder, plan with { Seeds = first.Cluster.Seeds }, keys is null ? null : NetworkFile.Load(first.File), made =>
        {
            made.Keys.Write(keys, authority, keepAuthority: false);
            if (keys is not null)
            {
                // The processes of a node derive the same epoch keys, from copies of one ratchet.
                PrivateFiles.CreateFolder(made.Data.EpochKeys);
                foreach (string file in Directory.GetFiles(first.Data.EpochKeys).Where(file => Path.GetFileName(file) != "lock"))
                {
                    File.Copy(file, Path.Combine(made.Data.EpochKeys, Path.GetFileName(file)));
                }
            }
        });
    }

    public static bool IsVacant(string folder) => !Path.Exists(folder) || (Directory.Exists(folder) && !Directory.EnumerateFileSystemEntries(folder).Any());

    private static void Write(string folder, NodePlan plan, NetworkFile? network, Action<NodeSettings> writeKeys)
    {
        if (!IsVacant(folder))
        {
            throw new FunionException(FunionError.InvalidInput, $"{folder} is not an empty folder, and may hold keys. Name a new one.");
        }

        DirectoryInfo made = Directory.CreateDirectory(folder);
        try
        {
            if (network is not null)
            {
                File.WriteAllText(Path.Combine(folder, NetworkFile.Name), network.ToHocon());
            }

            PrivateFiles.Write(Path.Combine(folder, NodeSettings.FileName), plan.ToHocon());
            NodeSettings settings = NodeSettings.Load(folder);
            settings.ReadPostgres();
            PrivateFiles.CreateFolder(settings.Data.Path);
            writeKeys(settings);
        }
        catch
        {
            // The folder was empty, and half a node in it would stand in the way of the next try.
            Array.ForEach(made.GetDirectories(), inner => inner.Delete(recursive: true));
            Array.ForEach(made.GetFiles(), file => file.Delete());
            throw;
        }
    }
}
