using System.CommandLine;

namespace Funion.Node;

internal static class AskCommand
{
    public static Command Create()
    {
        (Option<string> config, Option<string> model) = (Flags.Config(), Flags.ListedModel());
        Command command = new("ask", "Ask a network's model one question, through a running proxy if there is one.") { config, model };
        QuestionFlags flags = new(command, whenLeftOut: "--file or standard input");
        command.SetAction(async (parsed, stop) =>
        {
            Question question = await flags.ReadAsync(parsed, otherwise: null, stop);
            question = question with { Options = question.Options with { Model = parsed.GetValue(model) } };
            Answers.Print(await JobRoute.RunAsync(question, parsed.GetValue(config), stop), flags.WantsJson(parsed));
        });
        return command;
    }
}
