using Funion.Protocol.Wire;

namespace Funion.Protocol;

/// <summary>One epoch. They are counted from 1970, so a length is all that parties must share to agree on the number.</summary>
internal readonly record struct EpochSpan(ulong Number, TimeSpan Length)
{
    public DateTimeOffset Start => DateTimeOffset.UnixEpoch.AddTicks((long)Number * Length.Ticks);

    public DateTimeOffset End => Start + Length;

    public EpochSpan Next => this with { Number = Number + 1 };

    public EpochSpan Previous => this with { Number = Number - 1 };

    /// <summary>How long before its start the authorities vote on it.</summary>
    public TimeSpan Lead => TimeSpan.FromTicks(Math.Min(Length.Ticks / 2, 5 * TimeSpan.TicksPerMinute));

    public DateTimeOffset VoteTime => Start - Lead;

    /// <summary>How long before its start and after its end its document serves a party that has no better one.</summary>
    public TimeSpan Grace => Length / 4;

    /// <summary>How long an authority lists a node after it last heard from it.</summary>
    public TimeSpan Freshness => TimeSpan.FromTicks(Math.Min(Length.Ticks / 2, 3 * TimeSpan.TicksPerMinute));

    public static EpochSpan At(DateTimeOffset time, TimeSpan length) =>
        new((ulong)Math.Max(1, (time - DateTimeOffset.UnixEpoch).Ticks / length.Ticks), length);

    public static EpochSpan Of(NetworkDirectory directory) => new(directory.Epoch, directory.Parameters.Epoch);

    public static bool IsLength(TimeSpan length) =>
        length >= DirectoryLimits.ShortestEpoch && length <= DirectoryLimits.LongestEpoch && length.Ticks % TimeSpan.TicksPerSecond == 0;

    /// <summary>Null for a length out of range, or a date that would overflow.</summary>
    public static EpochSpan? From(EpochName? name) =>
        name is not null && IsLength(new TimeSpan(name.Length)) && name.Number > 0
        && name.Number < (ulong)(TimeSpan.TicksPerDay * 365 * 7000 / name.Length)
            ? new EpochSpan(name.Number, new TimeSpan(name.Length))
            : null;

    public EpochName ToWire() => new() { Number = Number, Length = Length.Ticks };

    public override string ToString() => $"epoch {Number}";
}
