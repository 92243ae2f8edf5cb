using Funion.Actors;
using Funion.Crypto;
using Funion.Protocol;
using Funion.Protocol.Wire;
using Funion.TestKit;
using Google.Protobuf;
using static Funion.Network.Tests.DirectoryScenes;
using static Funion.Network.Tests.TallyTests;

namespace Funion.Network.Tests;

/// <summary>
/// The rounds alone, under a scheduler that withholds news and restarts authorities at will. The fourth authority is two, and
/// they forget their pledges too. Votes keep changing, so that every fresh proposal is another document.
/// </summary>
public sealed class RoundTests
{
    private const int Honest = 3;
    private static readonly Applicant Restless = Applicant.Named("restless", NodeRole.Mix);

    [Fact]
    public void Honest_authorities_never_sign_different_bodies_and_finish_once_they_hear_each_other()
    {
        var laterRounds = 0;
        for (var seed = 0; seed < 40; seed++)
        {
            var random = new SeededRandom(seed);
            var councils = new[] { 0, 1, 2, 3, 3 }.Select(member => new Council(Anchor, Keys[member])).ToArray();
            var saved = new AgreementRecord[councils.Length];
            var (now, votes) = (TimeSpan.Zero, 0);
            var members = Enumerable.Range(0, councils.Length).Select(Start).ToArray();
            for (var step = 0; step < 300; step++)
            {
                var (listener, speaker) = (random.Below(members.Length), random.Below(members.Length));
                now += Seconds(random.Below(25) == 0 ? 10 : 0.1);
                if (random.Below(listener < Honest ? 40 : 10) == 0)
                {
                    saved[listener] = listener < Honest ? saved[listener] : null;
                    members[listener] = Start(listener);
                }

                Listen(listener, speaker);
            }

            for (var step = 0; step < 300 && !members.Take(Honest).Index().All(member => member.Item.Document(saved[member.Index]?.Pledges) is not null); step++)
            {
                now += Seconds(0.5);
                Enumerable.Range(0, Honest * Honest).ToList().ForEach(pair => Listen(pair / Honest, pair % Honest));
            }

            Assert.Single(saved.Take(Honest).Select(record => record.Pledges.SignedDigest).Distinct());
            SignedDocument.Read(members[0].Document(saved[0].Pledges), Anchor);
            laterRounds += saved[0].Pledges.Lock.Round > 1 ? 1 : 0;

            Agreement Start(int member)
            {
                var (epoch, council) = (Applicant.Epoch, councils[member]);
                var agreement = new Agreement(epoch, council, new AgreementPapers(epoch, council, CipherSuite.Real, random), saved[member]);
                Recast(agreement, member);
                return agreement;
            }

            void Recast(Agreement agreement, int member)
            {
                var bytes = Restless.Sign(Restless.Node with { Addresses = [$"a:{++votes}"] }, issuedAfter: votes);
                var vote = Vote.Body(Applicant.Epoch, new(), [.. Core, Core[0] with { Bytes = bytes }], null);
                agreement.Cast(Statements.Write(councils[member].Identity, Statements.Vote, vote));
            }

            void Listen(int listener, int speaker)
            {
                var (member, from, round) = (members[listener], councils[speaker].Self, members[listener].Round);
                if (from != councils[listener].Self)
                {
                    member.Hear(from, RoundStanding.Parser.ParseFrom(members[speaker].Show(saved[speaker]?.Pledges).ToByteString()));
                    member.Missing(from).Select(members[speaker].Paper).OfType<ByteString>().ToList().ForEach(member.Supply);
                }

                var signedBefore = saved[listener]?.Pledges.SignedDigest;
                saved[listener] = member.Step(now) ? member.ToRecord() : saved[listener];
                Assert.True(signedBefore is null or { IsEmpty: true } || signedBefore == saved[listener].Pledges.SignedDigest);
                if (member.Round != round)
                {
                    Recast(member, listener);
                }
            }
        }

        Assert.InRange(laterRounds, 10, 40);
    }
}
