using Funion.Protocol;

namespace Funion.Inference.Tests;

public class SamplerTests
{
    // The likely tokens lie both in whole vectors and in the rest behind them.
    private static readonly int[] Likely = [3, 17, 34, 36];

    private static float[] Logits(params double[] chances)
    {
        var logits = Enumerable.Repeat(-100f, 37).ToArray();
        foreach (var (token, chance) in Likely.Zip(chances))
        {
            logits[token] = 5 + (float)Math.Log(chance);
        }

        return logits;
    }

    private static int[] Draws(SamplingOptions options, int count, params int[] prompt)
    {
        var sampler = new Sampler(options, prompt);
        return [.. Enumerable.Range(0, count).Select(_ => sampler.Next(Logits(0.1, 0.3, 0.2, 0.4)).Value)];
    }

    [Theory]
    [InlineData(1, 0, 1, new[] { 0.1, 0.3, 0.2, 0.4 })]
    [InlineData(0.5, 0, 1, new[] { 1 / 30.0, 0.3, 4 / 30.0, 16 / 30.0 })]
    [InlineData(1, 2, 1, new[] { 0, 3 / 7.0, 0, 4 / 7.0 })]
    [InlineData(1, 1000, 0.75, new[] { 0, 3 / 9.0, 2 / 9.0, 4 / 9.0 })]
    [InlineData(1, 3, 0.75, new[] { 0, 3 / 7.0, 0, 4 / 7.0 })]
    [InlineData(1, 0, 0.01, new[] { 0, 0, 0, 1.0 })]
    [InlineData(1, 0, 0, new[] { 0, 0, 0, 1.0 })]
    [InlineData(0, 0, 1, new[] { 0, 0, 0, 1.0 })]
    [InlineData(1e-40, 0, 1, new[] { 0, 0, 0, 1.0 })]
    public void Tokens_come_as_often_as_they_should(float temperature, int topK, float topP, double[] shares)
    {
        var draws = Draws(new() { Temperature = temperature, TopK = topK, TopP = topP, Seed = 1 }, 10_000);
        Assert.Empty(draws.Except(Likely.Where((_, at) => shares[at] > 0)));
        Assert.All(Likely, (token, at) => Assert.Equal(shares[at], draws.Count(drawn => drawn == token) / 10_000.0, 0.02));
    }

    [Fact]
    public void All_64_bits_of_a_seed_count_and_no_seed_means_a_fresh_one()
    {
        Assert.Equal(Draws(new() { Seed = -7 }, 100), Draws(new() { Seed = -7 }, 100));
        Assert.NotEqual(Draws(new() { Seed = 7 }, 100), Draws(new() { Seed = 7 + (1L << 40) }, 100));
        Assert.NotEqual(Draws(new(), 100), Draws(new(), 100));
    }

    [Fact]
    public void Only_the_repetition_penalty_counts_the_prompt()
    {
        Assert.Equal([17, 34, 3, 36], Draws(Fixtures.Greedy with { RepetitionPenalty = 2 }, 4, 36));
        Assert.Equal([36, 17, 36, 36], Draws(Fixtures.Greedy with { PresencePenalty = 0.5f }, 4, 36));
        Assert.Equal([36, 17, 36, 34], Draws(Fixtures.Greedy with { FrequencyPenalty = 0.5f }, 4, 36));
    }

    [Fact]
    public void The_repetition_penalty_lowers_a_negative_logit_too() =>
        Assert.Equal(1, new Sampler(Fixtures.Greedy with { RepetitionPenalty = 2 }, [0]).Next([-1f, -1.5f]));

    [Theory]
    [InlineData(0, float.NaN)]
    [InlineData(36, float.NaN)]
    [InlineData(5, float.PositiveInfinity)]
    public void Logits_that_are_not_numbers_give_no_token(int at, float value)
    {
        var logits = Logits(1);
        logits[at] = value;
        Assert.Null(new Sampler(new(), []).Next(logits));
    }
}
