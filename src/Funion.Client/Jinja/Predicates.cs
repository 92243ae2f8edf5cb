namespace Funion.Client;

/// <summary>Jinja's tests: what follows <c>is</c>, and what <c>select</c> names.</summary>
internal static class Predicates
{
    public static bool Apply(string name, object? value, Arguments given, Budget budget)
    {
        bool Holds(string symbol) => Operators.Apply(symbol, value, given[0], budget) is true;
        bool DividesBy(object? divisor) => !Values.IsTrue(Operators.Apply("%", value, divisor, budget));

        return name switch
        {
            "defined" => value is not Undefined,
            "undefined" => value is Undefined,
            "none" => value is null,
            "true" => value is true,
            "false" => value is false,
            "boolean" => value is bool,
            "integer" => value is long,
            "float" => value is double,
            "number" => value is bool or long or double,
            "string" => value is string,
            "mapping" => value is Map,
            "iterable" or "sequence" => value is string or List<object?> or Map or Undefined,
            "callable" => value is Function,
            "even" => DividesBy(2L),
            "odd" => !DividesBy(2L),
            "divisibleby" => DividesBy(given[0]),
            "sameas" => value?.GetType() == given[0]?.GetType() && Holds("=="),
            "eq" or "equalto" => Holds("=="),
            "ne" => Holds("!="),
            "lt" or "lessthan" => Holds("<"),
            "le" => Holds("<="),
            "gt" or "greaterthan" => Holds(">"),
            "ge" => Holds(">="),
            "in" or "==" or "!=" or "<" or "<=" or ">" or ">=" => Holds(name),
            _ => throw new JinjaException($"the test '{name}' is not supported"),
        };
    }
}
