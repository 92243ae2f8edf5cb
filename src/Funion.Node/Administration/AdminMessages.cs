using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using Funion.Protocol;

namespace Funion.Node;

internal enum AdminVerb
{
    Status,
    Stop,
    ClusterShow,
    ClusterJoin,
    ClusterLeave,
    ClusterDown,
    ClusterDownUnreachable,
    Regions,
    RegionStats,
    Admit,
    Revoke,
    Admissions,
}

/// <summary>One connection to the administration socket carries one request and its reply, each a JSON object.</summary>
internal sealed record AdminRequest(AdminVerb Verb, string? Argument = null, int Version = AdminRequest.CurrentVersion)
{
    public const int CurrentVersion = 1;

    /// <summary>Of a node that is being admitted.</summary>
    public NodeRole? Role { get; init; }
}

internal sealed record AdminReply(JsonElement? Result, string? Error);

/// <summary>The reply to a request that changes something.</summary>
internal sealed record Outcome(string Message);

internal sealed record MemberRow(string Address, string Status, string Role, bool Reachable, bool Leader, bool Oldest, bool Self);

/// <summary>One process's share of a region. <paramref name="Entities"/> is rounded, since an entity may be one request.</summary>
internal sealed record RegionRow(string Address, int Shards, int Entities);

/// <summary><paramref name="State"/> is <c>waiting</c>, <c>admitted</c> or <c>listed</c>.</summary>
internal sealed record AdmissionRow(string Id, string? Name, NodeRole Role, string State);

internal static class AdminJson
{
    public static JsonSerializerOptions Options { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.KebabCaseLower, allowIntegerValues: false) },
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        WriteIndented = true,
    };
}
