using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Numerics;
using Funion.Proxy;

namespace Funion.Node;

/// <summary>Options that several commands share.</summary>
internal static class Flags
{
    public static Option<string> Config() => new("--config") { Description = "The network's client.conf.", HelpName = "FILE" };

    public static Option<string> ListedModel() =>
        new("--model") { Description = "A name in the network's directory. Not needed if only one model would do.", HelpName = "NAME" };

    public static Option<bool> Json() => new("--json") { Description = "Print the result as one JSON object." };

    public static Option<double?> Bucket() => Number<double>(
        "--bucket", "SECONDS", "How long the compute node holds the job. Left out, it is picked to fit.", 0, OpenAIRequest.MaxBucketSeconds);

    public static TimeSpan? Seconds(this ParseResult parsed, Option<double?> option) =>
        parsed.GetValue(option) is { } seconds ? TimeSpan.FromSeconds(seconds) : null;

    public static Option<T?> Number<T>(string name, string helpName, string description, T least, T most)
        where T : struct, INumber<T>
    {
        T? Parse(ArgumentResult given)
        {
            string text = given.Tokens[0].Value;
            NumberStyles style = T.CreateSaturating(0.5) == T.Zero ? NumberStyles.Integer : NumberStyles.Float;
            if (T.TryParse(text, style, CultureInfo.InvariantCulture, out T value) && value >= least && value <= most)
            {
                return value;
            }

            given.AddError($"{name} takes a {(style == NumberStyles.Integer ? "whole " : "")}number from {least} to {most}, not '{text}'.");
            return null;
        }

        return new(name) { Description = description, HelpName = helpName, CustomParser = Parse };
    }

    /// <summary>So that an option is never ignored in silence.</summary>
    public static void Refuse(this ParseResult parsed, IEnumerable<Option> options, string why)
    {
        if (options.FirstOrDefault(option => parsed.GetResult(option) is { Implicit: false }) is { } given)
        {
            throw new FunionException(FunionError.InvalidInput, $"{given.Name} {why}");
        }
    }
}
