using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Client;

/// <summary>Everything that a sender takes from the outside, whether it is a person's client or a compute courier.</summary>
internal sealed record ClientContext(IClock Clock, IRandom Random, ICipherSuite Ciphers, ITransport Transport, IDirectorySource Directory);
