using Google.Protobuf;

namespace Funion.Actors.Wire;

/// <summary>Protobuf's ToString prints every field, and Akka calls it on dead letters and failures. These show only their name.</summary>
internal interface IOpaque : ICustomDiagnosticMessage
{
    string ICustomDiagnosticMessage.ToDiagnosticString() => Descriptor.Name;
}

internal sealed partial class Question : IOpaque;

internal sealed partial class Answer : IOpaque;

internal sealed partial class LinkFrame : IOpaque;

internal sealed partial class Reserve : IOpaque;

internal sealed partial class Piece : IOpaque;
