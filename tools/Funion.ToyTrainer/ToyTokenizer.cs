using Tokenizers.HuggingFace.Tokenizer;
using Tokenizers.HuggingFace.Trainers;

namespace Funion.ToyTrainer;

/// <summary>A byte-level BPE, and the chat format in tokens.</summary>
internal sealed class ToyTokenizer(Tokenizer tokenizer) : IDisposable
{
    public const int End = 0, System = 1, User = 2, Assistant = 3;

    /// <summary>What <see cref="Turn"/> does, for clients. The space gives a question's first word its usual token.</summary>
    public const string ChatTemplate =
        "{% for message in messages %}"
        + "{% if message['role'] == 'assistant' %}{{ '<|assistant|>' }}"
        + "{% elif message['role'] == 'user' %}{{ '<|user|> ' }}"
        + "{% else %}{{ '<|system|> ' }}{% endif %}"
        + "{{ message['content'] | trim }}{{ '<|end|>' }}"
        + "{% endfor %}"
        + "{% if add_generation_prompt %}{{ '<|assistant|>' }}{% endif %}";

    private static readonly string[] ControlTokens = ["<|end|>", "<|system|>", "<|user|>", "<|assistant|>"];

    public static ToyTokenizer Train(Corpus corpus, int size, string path)
    {
        IEnumerable<string> questions = corpus.Topics.SelectMany(topic => topic.Questions).Select(question => " " + question);
        string text = Path.GetTempFileName();
        try
        {
            File.WriteAllLines(
                text,
                [
                    .. questions, .. questions.Select(question => question.ToLowerInvariant()),
                    .. corpus.Topics.Append(corpus.OffTopic).Select(topic => topic.Answer),
                ]);
            BpeTrainer trainer = new() { VocabSize = (uint)size, ShowProgress = false, InitialAlphabet = ByteAlphabet() };
            trainer.SpecialTokens.AddRange(ControlTokens.Select(token => new AddedToken { Content = token, Special = true }));
            using Tokenizers.HuggingFace.PreTokenizers.ByteLevel splitter = new(false, true, true);
            Tokenizer.FromTrain(
                [text], path, new() { Bpe = new() }, new() { Bpe = trainer }, preTokenizer: splitter,
                decoders: [new() { ByteLevel = new() { AddPrefixSpace = false } }]).Dispose();
            return new(Tokenizer.FromFile(path));
        }
        finally
        {
            File.Delete(text);
        }
    }

    public long[] Turn(int role, string text) =>
        [role, .. tokenizer.Encode(role == Assistant ? text : " " + text, false).First().Ids.Select(id => (long)id), End];

    public void Dispose() => tokenizer.Dispose();

    // GPT-2's stand-ins for the 256 bytes: the printable ones as themselves, the other 68 from U+0100 on.
    private static string ByteAlphabet() =>
        string.Concat(Enumerable.Range('!', 0x144 - '!').Where(code => code is <= '~' or (> 0xA0 and not 0xAD)).Select(code => (char)code));
}
