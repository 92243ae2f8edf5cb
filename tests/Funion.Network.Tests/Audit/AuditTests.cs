using Funion.TestKit;

namespace Funion.Network.Tests;

/// <summary>The audit is a benchmark. These keep its parts honest between runs of it.</summary>
public sealed class AuditTests
{
    [Theory]
    [InlineData(0, 0.42, 0.58)]
    [InlineData(3, 0.88, 0.98)]
    public void The_classifier_finds_one_telling_feature_among_hundreds_and_nothing_in_noise(double shift, double least, double most)
    {
        var random = new Random(1);
        LabelledTrial Trial(bool secret)
        {
            var values = Enumerable.Range(0, 300).Select(_ => Enumerable.Range(0, 12).Sum(_ => random.NextSingle())).ToArray();
            values[123] += secret ? (float)shift : 0;
            return new(new() { ["noise"] = values }, secret);
        }

        var runs = Enumerable.Range(0, 4).Select(_ => Enumerable.Range(0, 200).Select(_ => Trial(random.Next(2) == 1)).ToArray()).ToArray();
        var score = GuessScore.InTurn(runs, teaching: 1);

        Assert.Equal(600, score.Trials);
        Assert.InRange(score.Accuracy, least, most);
        Assert.Equal(shift > 0, score.BeatsChance);
    }

    [Fact]
    public void The_observer_wins_a_game_whose_defence_is_off()
    {
        var outcome = AuditGames.Courier.Play(Flaw.NoEnvelopePadding, new(Teaching: 1, Scored: 1, TrialsEach: 30), seed: 1);

        Assert.Equal(1, outcome.Finished);
        Assert.InRange(outcome.Score.Accuracy, 0.9, 1);
    }

    [Fact]
    public void An_interval_is_Wilsons()
    {
        var (low, high) = new GuessScore(81, 263).Interval;

        Assert.Equal(0.2553, low, 4);
        Assert.Equal(0.3662, high, 4);
    }
}
