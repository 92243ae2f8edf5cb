using System.Text;
using System.Text.Json;
using Funion.Client;

namespace Funion.Fuzz;

/// <summary>The input is a chat template, which renders a conversation with a tool.</summary>
internal sealed class JinjaTarget : Target
{
    private static readonly JsonElement Json = JsonElement.Parse("""{"type":"object","n":[1,-2.5,null,true],"s":{"é":"a\n\"b"}}""");

    private static readonly Conversation Chat = new(
        [new(Role.System, " Be brief. "), new(Role.User, "Hi 🦙"), new(Role.Assistant, "") { Calls = [new("f", Json)] }, new(Role.Tool, "7")])
    {
        Tools = [new("f", "A tool.", Json)],
    };

    private static readonly string[] Templates =
    [
        "{{ bos_token }}{% for m in messages %}\n  {%- if m.role == 'user' %}{{ m['content'] | trim }}{% elif loop.last %}!{% else %}{# c #}{% endif -%}\n{% endfor %}",
        "{% set n = namespace(a=1) %}{% for i in range(1, 9, 2) if i is odd %}{% set n.a = n.a * i %}{% if i > 5 %}{% break %}{% endif %}{% endfor %}{{ n.a }}",
        "{% macro f(x, y=2) %}{{ x ~ y }}{% endmacro %}{{ f(1) }}{% set t %}a{% endset %}{{ t if t else none }}",
        "{{ tools | tojson(indent=2, sort_keys=true) }}{{ tools[0].function | items | list }}{{ {'a': [1, 2.5]}.get('a') }}",
        "{{ 1 + 2 * 3 - 7 // 2 % 3 / 4 ** 2 }}{{ -1 < 2 <= 3 and not 'a' in 'abc' or [1] != [2] * 2 }}",
        "{{ 'abcde'[1:4:2] }}{{ messages[-1:][::-1] }}{{ 'a b'.split(' ', 1)[0].upper().replace('A', '\\u00e9') }}{{ 'ab'.startswith(('a', 'b')) }}",
        "{{ messages | selectattr('role', 'equalto', 'user') | map(attribute='content') | join(', ') | indent(2) }}",
        "{{ [3, 1.5, 2] | sort(reverse=true) | unique | map('int') | sum }}{{ x | default('1') | float | abs }}{{ strftime_now('%d %b %Y') }}",
        "{% for k, v in {'b': 1, 'a': 2} | dictsort %}{{ k }}{{ v is divisibleby(2) }}{{ loop.index0 }}{% else %}{{ raise_exception('no') }}{% endfor %}",
    ];

    public override IEnumerable<byte[]> Seeds => Templates.Select(Utf8);

    public override IEnumerable<string> Words =>
    [
        .. "{{ }} {% %} {%- -%} {# #} ** // == != <= [::-1] [0] [] {} () '' -1 0.0 1e308 1e999 9223372036854775807 -9223372036854775807 2147483648".Split(' '),
        .. "true false none messages tools loop namespace() dict() range(9) \\ud800 \\U0001F999 attribute= default= separators= indent= maxsplit=".Split(' '),
        .. "if elif else endif for endfor in not and or is set endset macro endmacro break continue filter endfilter generation".Split(' ').Select(word => $" {word} "),
        .. ("safe string default length trim lower upper title capitalize replace indent tojson int float abs list first last reverse join sum min max "
            + "unique sort items dictsort map select reject selectattr rejectattr").Split(' ').Select(filter => $"|{filter}"),
        .. "items keys values get strip lstrip rstrip startswith endswith find rfind count split splitlines replace join".Split(' ').Select(method => $".{method}("),
        .. "defined undefined none string number integer float mapping iterable sequence boolean odd even divisibleby eq lt in".Split(' ').Select(test => $" is {test}"),
    ];

    // The steps bound the memory: each may make a few small objects.
    protected override long Allowance => 256L * Budget.MaxSteps;

    protected override bool Parse(byte[] input)
    {
        ChatTemplate template = new(Encoding.UTF8.GetString(input), new Dictionary<string, string> { ["bos_token"] = "<s>" }, new([]), new([]));
        try
        {
            Require(template.Render(Chat, DateTimeOffset.UnixEpoch).Length <= Budget.MaxText);
            return true;
        }
        catch (FunionException error)
        {
            return Refused(error);
        }
    }
}
