namespace Funion.Client.Tests;

public class ToolCallsTests
{
    private static readonly Tool[] Tools = [new("f", null, null), new("g", null, null)];

    [Theory]
    [InlineData("<tool_call>\n{\"name\": \"f\", \"arguments\": {\"a\": \"</tool_call>\"}}\n</tool_call>", "", "f{\"a\": \"</tool_call>\"}")]
    [InlineData("Let me see.\n<tool_call>{\"name\": \"f\"}</tool_call>\n<tool_call>{\"name\": \"g\", \"arguments\": \"{}\"}", "Let me see.", "f{} g{}")]
    [InlineData(" {\"name\": \"f\", \"parameters\": {\"é\": 1}}", "", "f{\"é\": 1}")]
    [InlineData("{\"type\": \"function\", \"name\": \"f\", \"parameters\": {}}; {\"name\": \"g\", \"parameters\": {}}", "", "f{} g{}")]
    public void Calls_are_read_in_the_Qwen_and_Llama_formats(string answer, string text, string calls)
    {
        var parsed = ToolCalls.Parse(answer, Tools);
        Assert.Equal((text, calls), (parsed.Text, string.Join(' ', parsed.Calls.Select(call => call.Name + call.Arguments.GetRawText()))));
    }

    [Theory]
    [InlineData("{\"name\": \"other\", \"parameters\": {}}")]
    [InlineData("{\"name\": \"f\", \"parameters\": {}} is what I would call.")]
    [InlineData("<tool_call>{\"name\": \"f\", \"arguments\": {\"cut")]
    [InlineData("<tool_call>{\"name\": 1}</tool_call>")]
    [InlineData("")]
    public void Anything_else_stays_text(string answer)
    {
        var parsed = ToolCalls.Parse(answer, Tools);
        Assert.Equal((answer, 0), (parsed.Text, parsed.Calls.Count));
    }
}
