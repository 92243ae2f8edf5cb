using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>Puts into one line why the authorities would not list a node.</summary>
internal static class MembershipReport
{
    /// <summary>Null if enough of them have taken its descriptors for any quorum's votes to list it.</summary>
    public static string? Obstacle(IReadOnlyList<AuthorityContact> contacts, MembershipOptions options, Id32 id)
    {
        int needed = options.Anchor.Quorum;
        if (contacts.Count(contact => contact.Verdict == RegistrationVerdict.Accepted) >= needed)
        {
            return null;
        }

        if (contacts.Count(contact => contact.IsReachable) < needed)
        {
            return contacts.FirstOrDefault(contact => contact.LinkFault is not null) is not { } lost
                ? "It is contacting the authorities."
                : $"It reaches {contacts.Count(contact => contact.IsReachable)} of the {needed} authorities needed "
                    + $"({lost.Name}: {lost.LinkFault!.TrimEnd('.')}). Check that they run, and their addresses and keys.";
        }

        AuthorityContact[] refusing = [.. contacts.Where(contact => contact.Verdict is not (null or RegistrationVerdict.Accepted))];
        if (refusing.GroupBy(contact => contact.Verdict).MaxBy(same => same.Count()) is not { } most)
        {
            return "It is registering with the authorities.";
        }

        string names = string.Join(", ", most.Select(contact => contact.Name));
        double skew = (options.Clock.UtcNow - most.First().Terms?.TimeAt(options.Clock.Elapsed))?.TotalSeconds ?? 0;
        return most.Key switch
        {
            RegistrationVerdict.NotAdmitted => $"It is not admitted by {names}. Ask for `funion authority admit` of node {id.ToHex()}.",
            RegistrationVerdict.OtherRole => $"It is admitted in another role by {names}. Ask for node {id.ToHex()} to be admitted again.",
            RegistrationVerdict.OtherTerms when Math.Abs(skew) >= 5 =>
                $"Its clock is {Math.Abs(skew):0} s {(skew > 0 ? "ahead of" : "behind")} that of {names}. Set the clock.",
            RegistrationVerdict.OtherTerms => $"The epoch's length or the packet profile is another at {names}. The authorities must agree.",
            RegistrationVerdict.NoRoom => $"There is no room for its tokenizers at {names}. Offer a model that is already listed.",
            _ => $"Its descriptor is refused by {names}. Check that both run the same release.",
        };
    }
}
