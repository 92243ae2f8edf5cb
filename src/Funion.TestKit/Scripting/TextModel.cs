using Funion.Protocol;

namespace Funion.TestKit;

/// <summary>The model of a <see cref="TestNetwork"/>. A token is one UTF-16 character, so that tests deal in strings.</summary>
internal static class TextModel
{
    public static ScriptedModel Create(TestNetworkOptions options)
    {
        ScriptedModel model = new() { Script = input => Run(options.Engine, (TextInput)input) };
        return model with { Profile = model.Profile with { MaxJobs = options.JobsPerWorker, VocabularySize = char.MaxValue + 1 } };
    }

    public static int[] Encode(string text) => [.. text.Select(letter => (int)letter)];

    public static string Decode(int[] tokens) => new([.. tokens.Select(token => (char)token)]);

    private static (InferenceOutput, TimeSpan) Run(Func<string, EngineReply> engine, TextInput input)
    {
        EngineReply reply = engine(Decode(input.Tokens));
        int length = Math.Min(reply.Text.Length, input.MaxTokens);
        return (reply.Fails ? new FailedOutput(reply.Text) : new TextOutput(Encode(reply.Text[..length]), length == reply.Text.Length), reply.Takes);
    }
}
