using Funion.Protocol;

namespace Funion.ToyTrainer;

/// <summary>One answer and the ways to ask for it.</summary>
internal sealed record Topic(string[] Questions, string[] Tests, string Answer);

/// <summary>The files under <c>data/</c>.</summary>
internal sealed record Corpus(Topic[] Topics, Topic OffTopic, string[] OffTopicWords, string[] SystemMessages)
{
    public static Corpus Read(string folder)
    {
        string Text(string name) => TextFile.Read(Path.Combine(folder, name), 1 << 20);
        string offTopic = Text("off-topic.txt");
        return new(
            [.. Text("answers.txt").Split("\n\n").Where(block => !block.StartsWith('#')).Select(ReadTopic)],
            ReadTopic(offTopic),
            Entries(offTopic, "W: "),
            Text("system.txt").Split('\n', StringSplitOptions.RemoveEmptyEntries));
    }

    private static Topic ReadTopic(string block) => Entries(block, "A: ") is [string answer] && Entries(block, "Q: ") is [_, ..] questions
        ? new(questions, Entries(block, "T: "), answer)
        : throw new FunionException(FunionError.InvalidInput, $"The block that starts \"{block.Split('\n')[0]}\" needs a Q line and one A line.");

    private static string[] Entries(string block, string mark) =>
        [.. block.Split('\n').Where(line => line.StartsWith(mark, StringComparison.Ordinal)).SelectMany(line => line[mark.Length..].Split(" | "))];
}
