using System.Text.Json;
using CsCheck;

namespace Funion.Client.Tests;

public class JinjaTests
{
    private static readonly JsonElement[] Cases =
        [.. JsonElement.Parse(File.ReadAllText(Path.Combine(Needs.Repository, "tests/Funion.Client.Tests/Jinja/cases.json"))).Items("cases")];

    private static string Render(string template, DateTimeOffset now = default) =>
        new JinjaTemplate(template).Render(new Dictionary<string, object>(), now);

    [Fact]
    public void The_language_behaves_as_Pythons_does() =>
        Assert.All(Cases, one => Assert.Equal(one.Text("text"), Render(one.Text("template"))));

    [Fact]
    public void The_date_is_in_UTC() => Assert.Equal(
        "31 Dec 2025 23:30", Render("{{ strftime_now('%d %b %Y %H:%M') }}", new(2026, 1, 1, 8, 30, 0, TimeSpan.FromHours(9))));

    [Theory]
    [InlineData("{% for a in range(3000) %}{% for b in range(3000) %}{% endfor %}{% endfor %}", "steps")]
    [InlineData("{{ range(9000000000000) | length }}", "steps")]
    [InlineData("{{ [[]] * 9000000000000 }}", "steps")]
    [InlineData("{{ 'a' * 9000000000000 }}", "characters")]
    [InlineData("{% set n = namespace(s='a') %}{% for i in range(99) %}{% set n.s = n.s + n.s %}{% endfor %}", "characters")]
    [InlineData("{% set n = namespace(s=[1]) %}{% for i in range(99) %}{% set n.s = n.s + n.s %}{% endfor %}", "steps")]
    [InlineData("{% set n = namespace(s=[]) %}{% for i in range(99) %}{% set n.s = [n.s, n.s] %}{% endfor %}{{ n.s == n.s }}", "steps")]
    [InlineData("{% set n = namespace(s=[]) %}{% for i in range(999) %}{% set n.s = [n.s] %}{% endfor %}{{ n.s | tojson }}", "deeper")]
    [InlineData("{% set n = namespace() %}{% set n.me = n %}{{ n }}", "deeper")]
    [InlineData("{% macro f() %}{{ f() }}{% endmacro %}{{ f() }}", "deeper")]
    [InlineData("{% for i in range(9999) %}{{ 'a' * 9999 }}{% endfor %}", "characters")]
    [InlineData("{{ ('a' * 999999).replace('a', 'b' * 99999) }}", "characters")]
    [InlineData("{{ ('a' * 999999 + 'ba') in 'a' * 3000000 }}", "steps")]
    [InlineData("{{ [1] | tojson(indent=9000000000) }}", "characters")]
    [InlineData("{{ 9 ** 999 }}", "too large")]
    [InlineData("{{ 1 // 0 }}", "zero")]
    [InlineData("{{ ''.__class__.__mro__ }}", "undefined")]
    [InlineData("{% include 'other' %}", "not supported")]
    [InlineData("{% if true %}", "endif")]
    public void A_template_past_a_limit_is_stopped(string template, string cause) =>
        Assert.Contains(cause, Assert.Throws<JinjaException>(() => Render(template)).Message);

    [Theory]
    [InlineData("{{ ", "(")]
    [InlineData("{{ ", "[")]
    [InlineData("{{ ", "-")]
    [InlineData("{{ ", "not ")]
    [InlineData("{{ ", "1 + ")]
    [InlineData("{{ ", "1 if 0 else ")]
    [InlineData("", "{% if 1 %}")]
    [InlineData("{% if 0 %}", "{% elif 0 %}")]
    public void Deep_nesting_does_not_overflow_the_stack(string start, string repeated) => Assert.Contains(
        "deeper", Assert.Throws<JinjaException>(() => Render(start + string.Concat(Enumerable.Repeat(repeated, 20_000)) + "1 }}")).Message);

    [Fact]
    public void A_damaged_template_renders_or_is_refused()
    {
        var words = Cases.Select(one => System.Text.RegularExpressions.Regex.Split(one.Text("template"), @"\b|(?=\W)")).ToArray();
        string[] all = [.. words.SelectMany(list => list), "9223372036854775807", "-9223372036854775807", "none", "''"];
        var random = new PCG(1, 1);
        for (int i = 0; i < 20_000; i++)
        {
            string[] damaged = [.. words[i % words.Length]];
            damaged[random.Next((uint)damaged.Length)] = all[random.Next((uint)all.Length)];
            var error = Record.Exception(() => Render(string.Concat(damaged)));
            Assert.True(error is null or JinjaException, $"{string.Concat(damaged)}: {error}");
        }
    }

    [SharedFact]
    [Trait("Category", "Models")]
    public void Every_chat_template_case_matches()
    {
        string folder = Path.Combine(Needs.Shared, "models", "chat-templates");
        var expected = JsonElement.Parse(File.ReadAllText(Path.Combine(folder, "expected.json")));
        var now = new DateTimeOffset(expected.GetProperty("now").GetDateTime(), TimeSpan.Zero);
        var cases = expected.GetProperty("templates").EnumerateObject()
            .SelectMany(file => file.Value.GetProperty("results").EnumerateObject(), (file, result) => (file, result)).ToList();
        Assert.NotEmpty(cases);
        Assert.All(cases, one =>
        {
            var template = new JinjaTemplate(File.ReadAllText(Path.Combine(folder, one.file.Name)));
            JsonElement[] layers =
            [
                expected.GetProperty("default_variables"), one.file.Value.GetProperty("variables"),
                expected.GetProperty("conversations").GetProperty(one.result.Name),
            ];
            var variables = layers.SelectMany(layer => layer.EnumerateObject()).GroupBy(field => field.Name)
                .ToDictionary(same => same.Key, same => Values.FromJson(same.Last().Value, text => text));
            if (one.result.Value.Text("error") is { } refusal)
            {
                Assert.Equal(refusal, Assert.Throws<JinjaException>(() => template.Render(variables, now)).Message);
            }
            else
            {
                Assert.Equal(one.result.Value.Text("text"), template.Render(variables, now));
            }
        });
    }
}
