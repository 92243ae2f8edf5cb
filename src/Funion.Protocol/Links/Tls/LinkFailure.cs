using System.Net.Sockets;
using System.Security.Authentication;

namespace Funion.Protocol;

internal static class LinkFailure
{
    /// <summary>A few words for a log. They never hold what a peer sent, nor the message of a handler's exception.</summary>
    public static string Describe(Exception error) => error switch
    {
        OperationCanceledException or TimeoutException or SocketException { SocketErrorCode: SocketError.TimedOut } => "timed out",
        SocketException { SocketErrorCode: SocketError.ConnectionRefused } => "connection refused",
        SocketException { SocketErrorCode: SocketError.ConnectionReset or SocketError.Shutdown } => "closed by the peer",
        SocketException socket => $"network error ({socket.SocketErrorCode})",
        IOException { InnerException: SocketException cause } => Describe(cause),
        IOException => "the TLS stream broke",
        AuthenticationException => "the TLS 1.3 handshake failed",
        _ => $"failed with {error.GetType().Name}",
    };
}
