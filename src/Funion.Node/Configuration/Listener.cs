using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Funion.Client;

namespace Funion.Node;

/// <summary>An address to listen on, which remembers the setting that it came from, so that a failure can name it.</summary>
internal sealed record Listener(IPEndPoint Address, SettingsSection Section, string Key)
{
    /// <summary>Whether it stands for every address of the machine, and so for none that others could dial.</summary>
    public bool IsWildcard => IsAny(Address);

    public static bool IsAny(IPEndPoint address) => address.Address.Equals(IPAddress.Any) || address.Address.Equals(IPAddress.IPv6Any);

    public static Listener? Read(SettingsSection section, string key) => section.Address(key) is not { } text ? null
        : new(Parse(text) ?? throw section.Wrong(key, "an IP address of this machine and a port, such as \"127.0.0.1:7400\""), section, key);

    /// <summary>A name is not looked up, since it could turn out to be beyond loopback.</summary>
    public static IPAddress? ParseHost(string host) =>
        host.Equals("localhost", StringComparison.OrdinalIgnoreCase) ? IPAddress.Loopback
        : (host.Contains(':') || host.Count('.') == 3) && IPAddress.TryParse(host, out IPAddress? address) ? address
        : null;

    public static IPEndPoint? Parse(string text) => SettingsSection.IsAddress(text) && Split(text) is var (host, port) && ParseHost(host) is { } address
        ? new(address, port)
        : null;

    public static (string Host, int Port) Split(string address) =>
        (address[..address.LastIndexOf(':')], int.Parse(address[(address.LastIndexOf(':') + 1)..], CultureInfo.InvariantCulture));

    /// <summary>Holds them all at once, so that two settings with one port are found too.</summary>
    public static void CheckFree(IEnumerable<Listener> listeners)
    {
        if (listeners.FirstOrDefault() is { } first)
        {
            using Socket held = FreePorts.TryListen(first.Address, out SocketError error) ?? throw first.Refusal(error);
            CheckFree(listeners.Skip(1));
        }
    }

    public void CheckFree() => CheckFree([this]);

    private FunionException Refusal(SocketError error) => Section.Fault(Key, error switch
    {
        SocketError.AddressAlreadyInUse => $"names {Address}, which is in use. Stop what listens there, or choose another port.",
        SocketError.AccessDenied => $"names {Address}, which this user may not listen on. Choose a port above 1023.",
        _ => $"names {Address}, which this machine cannot listen on ({error}). Use one of its own addresses.",
    });
}
