using Funion;
using Funion.Inference;
using Funion.ToyTrainer;
using TorchSharp;

const int Seed = 1;
const int DefaultSteps = 3000;

try
{
    switch (args)
    {
        case ["train", string folder]:
            Train(folder, DefaultSteps);
            return 0;
        case ["train", string folder, string count] when int.TryParse(count, out int steps) && steps > 0:
            Train(folder, steps);
            return 0;
        case ["example-tensor", string folder]:
            ExampleTensorModel.Write(folder);
            return 0;
        default:
            Console.Error.WriteLine("Usage: Funion.ToyTrainer train FOLDER [STEPS], or Funion.ToyTrainer example-tensor FOLDER");
            return 2;
    }
}
catch (Exception error) when (error is FunionException or IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine(error.Message);
    return 1;
}

static void Train(string folder, int steps)
{
    TorchRuntime.EnsureLoaded();
    torch.set_num_threads(1);
    torch.manual_seed(Seed);
    Directory.CreateDirectory(folder);

    Corpus corpus = Corpus.Read(Path.Combine(AppContext.BaseDirectory, "data"));
    using ToyTokenizer tokenizer = ToyTokenizer.Train(corpus, ToyLlama.Vocabulary, Path.Combine(folder, "tokenizer.json"));
    ToyLlama model = new();
    Training training = new(model, tokenizer, corpus, new Random(Seed));
    training.Run(steps);
    ToyFolder.Write(folder, model);

    Console.WriteLine($"{model.Weights.Values.Sum(weight => weight.numel()):N0} parameters, {corpus.Topics.Length} topics");
    Report("the first question", [corpus.Topics[0]], topic => topic.Questions[..1]);
    Report("training questions", corpus.Topics, topic => topic.Questions);
    Report("test phrasings", corpus.Topics, topic => topic.Tests);
    Report("off-topic tests", [corpus.OffTopic], topic => topic.Tests);

    void Report(string what, Topic[] topics, Func<Topic, string[]> questions)
    {
        (bool Greedy, double Chance)[] scores = [.. topics.SelectMany(questions, (topic, question) => training.Score(question, topic.Answer))];
        Console.WriteLine(
            $"{what}: {scores.Count(score => score.Greedy)} of {scores.Length} exact when greedy, "
            + $"{scores.Average(score => score.Chance):P1} at temperature 1");
    }
}
