using Funion.Crypto;
using Funion.Protocol;

namespace Funion.Actors;

/// <summary>A node that asked to be listed and is not admitted in that role. Anyone can ask, under any name.</summary>
internal sealed record PendingNode(Id32 Id, string Name, NodeRole Role, IReadOnlyList<string> Addresses);

/// <param name="Id">The digest of its identity key.</param>
/// <param name="Role">The one role that it may take.</param>
/// <param name="Name">Null unless it has registered lately.</param>
/// <param name="IsListed">Whether the current document lists it.</param>
internal sealed record AdmittedNode(Id32 Id, NodeRole Role, string? Name, bool IsListed);

/// <param name="Epoch">Of the current document; null if there is none.</param>
/// <param name="Fault">One line on why a document that is due does not exist yet; null if none is due.</param>
/// <param name="Pending">Those heard from in the last minutes.</param>
/// <param name="Admitted">By allow-list or by command.</param>
internal sealed record AuthorityStatus(ulong? Epoch, string? Fault, IReadOnlyList<PendingNode> Pending, IReadOnlyList<AdmittedNode> Admitted);
