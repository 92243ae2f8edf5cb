using TorchSharp;
using static TorchSharp.torch;

namespace Funion.ToyTrainer;

/// <summary>Trains on rows that each hold one conversation, with the loss on the answers alone.</summary>
internal sealed class Training(ToyLlama model, ToyTokenizer tokenizer, Corpus corpus, Random random)
{
    private const double PeakRate = 3e-3;
    private const int WarmUpSteps = 100;

    private readonly Questions questions = new(corpus, random);

    public void Run(int steps)
    {
        using optim.Optimizer optimizer = optim.AdamW(model.Weights.Values, PeakRate, beta2: 0.98, weight_decay: 0.05);
        for (int step = 1; step <= steps; step++)
        {
            using DisposeScope scope = NewDisposeScope();
            optimizer.ParamGroups.Single().LearningRate = PeakRate * Math.Min((double)step / WarmUpSteps, 1.01 - ((double)step / steps));

            // Short rows teach fastest, so long conversations come in the second half.
            (int rows, int length) = step < steps / 2 || step % 2 == 0 ? (20, 64) : step % 8 == 1 ? (3, 448) : (8, 160);
            (Tensor logits, Tensor targets) = Predict([.. Enumerable.Range(0, rows).Select(_ => Conversation(length + 1))]);
            Tensor loss = nn.functional.cross_entropy(logits, targets);
            optimizer.zero_grad();
            loss.backward();
            nn.utils.clip_grad_norm_(model.Weights.Values, 1);
            optimizer.step();
            if (step % 100 == 0)
            {
                Console.WriteLine($"step {step} of {steps}: loss {loss.item<float>():F4}");
            }
        }
    }

    /// <summary>Whether greedy decoding gives exactly this answer, and the chance that sampling at temperature 1 does.</summary>
    public (bool Greedy, double Chance) Score(string question, string answer)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradient = no_grad();
        List<Place> row = [];
        Append(row, ToyTokenizer.User, question);
        Append(row, ToyTokenizer.Assistant, answer);
        (Tensor logits, Tensor targets) = Predict([row]);
        Tensor surprise = nn.functional.cross_entropy(logits, targets, reduction: nn.Reduction.Sum);
        return (logits.argmax(-1).eq(targets).all().item<bool>(), Math.Exp(-surprise.item<float>()));
    }

    private List<Place> Conversation(int length)
    {
        List<Place> row = [];
        if (random.NextDouble() < 0.15)
        {
            Append(row, ToyTokenizer.System, questions.SystemMessage());
        }

        while (row.Count < length)
        {
            // A jump in position stands for a long earlier turn, so that short rows teach the whole context.
            int room = ToyLlama.Context - length - (row.Count == 0 ? 0 : row[^1].Position - row.Count);
            (string question, string answer) = questions.Draw();
            Append(row, ToyTokenizer.User, question, jump: random.NextDouble() < 0.3 ? random.Next(room) : 0);
            Append(row, ToyTokenizer.Assistant, answer);
        }

        return row[..length];
    }

    private void Append(List<Place> row, int role, string text, int jump = 0)
    {
        int start = row.Count == 0 ? 0 : row[^1].Position + 1 + jump;
        row.AddRange(tokenizer.Turn(role, text).Select((token, at) => new Place(token, start + at, role == ToyTokenizer.Assistant && at > 0)));
    }

    private (Tensor Logits, Tensor Targets) Predict(List<Place>[] rows)
    {
        Place[] inputs = [.. rows.SelectMany(row => row[..^1])], next = [.. rows.SelectMany(row => row[1..])];
        Tensor logits = model.Logits(
            tensor(Array.ConvertAll(inputs, place => place.Token)).view(rows.Length, -1),
            tensor(Array.ConvertAll(inputs, place => (float)place.Position)).view(rows.Length, -1),
            tensor(Array.ConvertAll(next, place => place.IsAnswer)).view(rows.Length, -1));
        return (logits, tensor(next.Where(place => place.IsAnswer).Select(place => place.Token).ToArray()));
    }

    private readonly record struct Place(long Token, int Position, bool IsAnswer);
}
