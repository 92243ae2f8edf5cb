using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Funion.Network.Tests;

public sealed partial class TestingPageTests
{
    private static readonly string Page = Read("../../../docs/testing.md");

    [Fact]
    public void The_page_shows_the_three_scenarios_as_they_are_compiled()
    {
        var shown = CodeBlock().Matches(Page).Select(block => block.Groups[1].Value.TrimEnd()).Where(code => code.StartsWith("[Fact]", StringComparison.Ordinal));
        var compiled = Method().Matches(Read("DocumentedScenarios.cs")).Select(method => method.Value[4..].Replace("\n    ", "\n")).ToList();
        Assert.Equal(3, compiled.Count);
        Assert.Equal(compiled, shown);
    }

    [Fact]
    public void The_page_names_every_test_of_a_rule_and_no_test_that_is_gone()
    {
        var tests = typeof(TestingPageTests).Assembly.GetTypes().SelectMany(type => type.GetMethods()).Where(method => method.IsDefined(typeof(FactAttribute))).ToList();
        var named = TestName().Matches(Page).Select(name => name.Groups[1].Value).ToList();
        var rules = tests.Where(test => test.DeclaringType.Name.StartsWith("Rule", StringComparison.Ordinal)).ToList();
        Assert.Equal(8, rules.DistinctBy(test => test.DeclaringType).Count());
        Assert.Empty(rules.Select(test => test.Name).Except(named));
        Assert.Empty(named.Except(tests.Select(test => test.Name)));
    }

    private static string Read(string path, [CallerFilePath] string here = "") =>
        File.ReadAllText(Path.Combine(Path.GetDirectoryName(here), path)).ReplaceLineEndings("\n");

    [GeneratedRegex(@"```csharp\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex CodeBlock();

    [GeneratedRegex(@"^    \[Fact\]\n.*?^    \}", RegexOptions.Singleline | RegexOptions.Multiline)]
    private static partial Regex Method();

    [GeneratedRegex(@"`([A-Z][a-z]*(?:_[A-Za-z]+){3,})`")]
    private static partial Regex TestName();
}
