using System.Text.RegularExpressions;

namespace Funion.ToyTrainer;

/// <summary>Draws questions as people might type them, so that the model learns their key words and not their exact form.</summary>
internal sealed partial class Questions(Corpus corpus, Random random)
{
    private static readonly string[] Frames =
    [
        "Explain *.", "Tell me about *.", "Describe *.", "Define *.", "What's *?", "What do you mean by *?", "What does * mean?", "*",
        "Can you explain *?", "Tell me what * is.", "What exactly is *?", "What is the purpose of *?",
    ];

    private static readonly string[] Openings =
        ["Hi, ", "Hello! ", "Please: ", "So ", "OK, ", "And ", "Question: ", "Tell me, ", "I wonder, ", "Thanks. ", "In short, ", "But "];

    private static readonly string[] Closings =
        [" Thanks!", " Please explain.", " Keep it short.", " In one sentence.", " Explain it simply.", " I am new to this."];

    private static readonly string[] Endings = ["", "", "", "?", ".", "??", " ?", "!"];
    private static readonly string[] SmallWords = ["a", "an", "the", "is", "are", "do", "does", "my", "of", "to", "there"];

    public (string Question, string Answer) Draw()
    {
        if (Chance(0.16))
        {
            return (Vary(Blank().Replace(Pick(corpus.OffTopic.Questions), _ => OffTopicWord())), corpus.OffTopic.Answer);
        }

        // The first topic is the README's question, which most people will ask.
        Topic topic = Chance(0.04) ? corpus.Topics[0] : Pick(corpus.Topics);
        string question = Pick(topic.Questions);
        if (Definition().Match(question) is { Success: true } match && Chance(0.5))
        {
            question = Pick(Frames).Replace("*", match.Groups[Chance(0.5) ? "phrase" : "noun"].Value, StringComparison.Ordinal);
        }

        return (Vary(question), topic.Answer);
    }

    public string SystemMessage() => Chance(0.5) ? Pick(corpus.SystemMessages) : $"{Pick(corpus.SystemMessages)} {Pick(corpus.SystemMessages)}";

    private string Vary(string question)
    {
        if (Chance(0.3))
        {
            return question;
        }

        string[] words = question.Split(' ');
        question = string.Join(' ', words.Select(word => !SmallWords.Contains(word) || Chance(0.8) ? word : Chance(0.5) ? Pick(SmallWords) : "")
            .Where(word => word != ""));
        question = Chance(0.5) ? question.TrimEnd('?', '.', '!') + Pick(Endings) : question;
        if (words.Length > 2)
        {
            question = (Chance(0.15) ? Pick(Openings) : "") + question + (Chance(0.1) ? Pick(Closings) : "");
            question = Chance(0.04) ? question.Remove(random.Next(question.Length), 1) : question;
        }

        return random.NextDouble() switch
        {
            < 0.45 => question.ToLowerInvariant(),
            < 0.48 => question.ToUpperInvariant(),
            < 0.54 => string.Concat(question.Select((letter, at) => at == 0 || question[at - 1] == ' ' ? char.ToUpperInvariant(letter) : letter)),
            _ => question,
        };
    }

    // Made-up words teach that a word in unfamiliar pieces is off topic.
    private string OffTopicWord() => Chance(0.5)
        ? Pick(corpus.OffTopicWords)
        : string.Concat(Enumerable.Range(0, random.Next(3, 10)).Select(_ => Pick("aaabccddeeeefghhiiijkllmnnoooppqrrssstttuuvwxyz".ToCharArray())));

    private bool Chance(double probability) => random.NextDouble() < probability;

    private T Pick<T>(T[] choices) => choices[random.Next(choices.Length)];

    [GeneratedRegex(@"^What (?:is|are) (?!you|not|in |hidden|logged|its|your)(?<phrase>(?:an? |the )?(?<noun>[\w .-]+))(?<! for)\?$")]
    private static partial Regex Definition();

    [GeneratedRegex(@"\*")]
    private static partial Regex Blank();
}
