using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;

namespace Funion.Tests;

/// <summary>A private PostgreSQL on loopback, in a temporary folder. PostgreSQL will not run as root, so root runs it as nobody.</summary>
internal sealed class PostgresServer : IDisposable
{
    private static readonly string? Programs = FindPrograms();
    private static readonly bool AsRoot = Environment.IsPrivilegedProcess && !OperatingSystem.IsWindows();

    private readonly string _folder = Directory.CreateTempSubdirectory("funion-postgres-").FullName;
    private readonly string _password = RandomNumberGenerator.GetHexString(32);

    private PostgresServer()
    {
    }

    public static bool IsInstalled => Programs is not null;

    public int Port { get; } = FreePort();

    public string ConnectionString => $"Host=127.0.0.1;Port={Port};Database=postgres;Username=funion;Password={_password}";

    private string Data => Path.Combine(_folder, "data");

    private string Log => Path.Combine(_folder, "log");

    /// <summary>Returns when the server takes connections.</summary>
    public static PostgresServer Start()
    {
        var server = new PostgresServer();
        try
        {
            server.Create();
            server.Resume();
            return server;
        }
        catch
        {
            server.Dispose();
            throw;
        }
    }

    /// <summary>As a crash: no checkpoint and no goodbye, so the next start recovers from the write-ahead log.</summary>
    public void Stop() => Postgres("pg_ctl", "stop", "-w", "-D", Data, "-m", "immediate");

    public void Resume() => Postgres("pg_ctl", "start", "-w", "-t", "120", "-D", Data, "-l", Log);

    public void Restart()
    {
        Stop();
        Resume();
    }

    public void Dispose()
    {
        if (File.Exists(Path.Combine(Data, "postmaster.pid")))
        {
            Stop();
        }

        Directory.Delete(_folder, recursive: true);
    }

    private static string? FindPrograms()
    {
        const string debian = "/usr/lib/postgresql";
        var versions = Directory.Exists(debian) ? Directory.GetDirectories(debian).OrderDescending().ToArray() : [];
        return versions.Select(version => Path.Combine(version, "bin"))
            .Concat((Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator))
            .FirstOrDefault(folder => File.Exists(Path.Combine(folder, "initdb")));
    }

    private static int FreePort()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return ((IPEndPoint)listener.LocalEndpoint).Port;
    }

    private void Create()
    {
        var passwordFile = Path.Combine(_folder, "password");
        File.WriteAllText(passwordFile, _password);
        if (AsRoot)
        {
            Run("chown", "-R", "nobody", _folder);
        }

        Postgres(
            "initdb", "-D", Data, "-U", "funion", "-A", "scram-sha-256", "--pwfile", passwordFile, "-E", "UTF8", "--no-locale", "--no-sync");
        File.AppendAllLines(
            Path.Combine(Data, "postgresql.conf"),
            [$"port = {Port}", "listen_addresses = '127.0.0.1'", "unix_socket_directories = ''", "max_connections = 200"]);
    }

    private void Postgres(string program, params string[] arguments)
    {
        var path = Path.Combine(Programs ?? throw new InvalidOperationException("PostgreSQL is not installed."), program);
        Run(AsRoot ? ["runuser", "-u", "nobody", "--", path, .. arguments] : [path, .. arguments]);
    }

    private void Run(params string[] command)
    {
        using var process = Process.Start(new ProcessStartInfo(command[0], command[1..])
        {
            WorkingDirectory = _folder,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;

        // These programs say too little to fill a pipe.
        if (!process.WaitForExit(TimeSpan.FromMinutes(3)))
        {
            process.Kill(entireProcessTree: true);
            throw new TimeoutException($"{string.Join(' ', command)} did not end.");
        }

        if (process.ExitCode != 0)
        {
            var log = File.Exists(Log) ? File.ReadAllText(Log) : "";
            throw new InvalidOperationException($"{string.Join(' ', command)} failed: {process.StandardError.ReadToEnd()}{log}");
        }
    }
}
