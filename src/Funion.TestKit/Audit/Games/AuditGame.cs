using Funion.Crypto;

namespace Funion.TestKit;

/// <param name="Score">The observer's.</param>
/// <param name="Finished">The share of trials whose work succeeded inside the observer's window.</param>
internal readonly record struct GameOutcome(GuessScore Score, double Finished);

/// <summary>A coin decides a secret, the real code runs, and an observer guesses the secret from what the scene lets it see.</summary>
/// <param name="Name">As the benchmark prints it.</param>
/// <param name="Scene">The network and the observer's vantage.</param>
/// <param name="Challenger">Prepares a run, and returns what begins a trial for a secret.</param>
/// <param name="Controls">The defences that the game rests on, each to be switched off alone.</param>
/// <param name="Planted">A small leak that the observer must find.</param>
internal sealed record AuditGame(string Name, AuditScene Scene, Func<AuditStage, Action<bool>> Challenger, Flaw[] Controls, Flaw Planted)
{
    public GameOutcome Play(Flaw flaw, AuditRuns runs, long seed)
    {
        (LabelledTrial Trial, bool Finished)[][] played = runs.Play(seed, $"{Name}, {flaw}", runSeed =>
            Run(flaw, runSeed, runs.TrialsEach).Select(trial => (new LabelledTrial(Features.Of(trial.View), trial.Secret), trial.Finished)).ToArray());
        return new(
            GuessScore.InTurn([.. played.Select(run => run.Select(trial => trial.Trial).ToArray())], runs.Teaching),
            played.SelectMany(run => run).Average(trial => trial.Finished ? 1 : 0));
    }

    /// <summary>Plays one seed with the stand-in and with the real ciphers. A trial is right if the observer is shown the very same.</summary>
    public GuessScore CheckStandIn(int trials, long seed)
    {
        AuditGame[] both = [this, this with { Scene = Scene with { Network = Scene.Network with { Ciphers = CipherSuite.Real } } }];
        AuditView[][] views = AuditRuns.InParallel(both.Length, i => both[i].Run(Flaw.None, seed, trials).Select(trial => trial.View).ToArray());
        return GuessScore.Of(views[0].Zip(views[1], (standIn, real) => standIn.IsSameAs(real)));
    }

    public IEnumerable<(AuditView View, bool Secret, bool Finished)> Run(Flaw flaw, long seed, int trials)
    {
        using AuditStage stage = new(Scene, flaw, seed);
        Action<bool> begin = Challenger(stage);
        for (int i = 0; i < trials; i++)
        {
            bool secret = stage.Random.Below(2) == 1;
            yield return (stage.Trial(() => begin(secret)), secret, stage.LastTrialFinished);
        }
    }
}
