namespace Funion.TestKit;

/// <summary>One defence switched off, or one planted leak. They are built from outside: no node or client knows of them.</summary>
internal enum Flaw
{
    None,

    /// <summary>A client's empty slots send nothing.</summary>
    NoClientCover,

    /// <summary>A compute courier's empty slots send nothing.</summary>
    NoComputeCover,

    /// <summary>Empty slots of storage links send nothing.</summary>
    NoLinkDecoys,

    /// <summary>Couriers answer only real requests.</summary>
    NoReplyToCover,

    /// <summary>The wire shows each frame without its padding.</summary>
    NoFramePadding,

    /// <summary>A client with a job sends at twice the rate.</summary>
    NoFixedRate,

    /// <summary>After an envelope, a sender's next slot goes to a storage courier too, until the work runs out.</summary>
    NoDestinationFirst,

    /// <summary>A result is released at the first edge after the work ends.</summary>
    NoReleaseAtEdge,

    /// <summary>A result fills only the boxes that it needs.</summary>
    NoFixedBoxCount,

    /// <summary>The courier sees each envelope without its body's padding.</summary>
    NoEnvelopePadding,

    /// <summary>The courier sees each lane's reply without its body's padding.</summary>
    NoReplyPadding,

    /// <summary>The courier sees each envelope's body unsealed.</summary>
    NoBodySeal,

    /// <summary>An intermediate answers when the holders have.</summary>
    NoFixedOffset,

    /// <summary>A client with a job sends 15% faster.</summary>
    SlightlyFaster,

    /// <summary>One in 40 of a client's real packets is a byte short.</summary>
    RarelyAByteShort,

    /// <summary>Work that takes over half of its bucket is released two edges late.</summary>
    SlightlyLateRelease,

    /// <summary>One in five of a write's lanes returns a millisecond late.</summary>
    SometimesAMillisecondLate,
}
