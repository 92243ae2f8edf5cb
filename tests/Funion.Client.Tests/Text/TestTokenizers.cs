using System.Text.Json;
using System.Text.Json.Nodes;
using Funion.Protocol;

namespace Funion.Client.Tests;

/// <summary>The toy's tokenizer, with a template that knows tools in Qwen's way.</summary>
internal static class TestTokenizers
{
    public const int End = 0, User = 2;

    public const string Template =
        "{% if tools %}<|system|>{{ tools | tojson }} Call with <tool_call>.<|end|>{% endif %}"
        + "{% for m in messages %}{{ '<|' + ('user' if m.role == 'tool' else m.role) + '|>' + m.content | trim }}"
        + "{% for c in m.tool_calls %}<tool_call>{{ c.function | tojson }}</tool_call>{% endfor %}<|end|>{% endfor %}<|assistant|>";

    public static string ToyFolder => Path.Combine(Needs.Repository, "models", "funion-toy");

    public static JsonNode Toy() => JsonNode.Parse(File.ReadAllText(Path.Combine(ToyFolder, "tokenizer.json")));

    public static byte[] Pack(JsonNode tokenizer, string template = Template) =>
        TokenizerPack.Pack(JsonSerializer.SerializeToElement(tokenizer), new Dictionary<string, string>(), template);
}
