using static Funion.Client.Expression;

namespace Funion.Client;

/// <summary>Jinja's expressions, from the loosest binding to the tightest.</summary>
internal sealed class ExpressionParser(TokenReader reader)
{
    /// <summary>An expression, or several between commas without brackets.</summary>
    public Expression Tuple()
    {
        List<Expression> items = [Parse()];
        while (reader.Take(","))
        {
            items.Add(Parse());
        }

        return items.Count == 1 ? items[0] : new ListOf(items);
    }

    public Expression Parse()
    {
        using Budget.Level level = reader.Budget.Descend();
        Expression value = Or();
        while (reader.Take("if"))
        {
            value = new Conditional(Or(), value, reader.Take("else") ? Parse() : null);
        }

        return value;
    }

    public Expression Or() => Chain(And, "or");

    public List<Argument> OptionalArguments() => reader.Take("(") ? reader.ListUntil(")", Argument) : [];

    private Expression And() => Chain(Negation, "and");

    private Expression Negation()
    {
        using Budget.Level level = reader.Budget.Descend();
        return reader.Take("not") ? new Not(Negation()) : Comparison();
    }

    private Expression Comparison()
    {
        Expression left = Sum();
        Expression? all = null;
        while (true)
        {
            bool negated = reader.Sees("in", 1) && reader.Take("not");
            if (reader.TakeAny("==", "!=", "<", "<=", ">", ">=", "in") is not { } symbol)
            {
                return all ?? left;
            }

            Expression right = Sum();
            Expression one = negated ? new Not(new Binary(symbol, left, right)) : new Binary(symbol, left, right);
            (all, left) = (all is null ? one : new Binary("and", all, one), right);
        }
    }

    private Expression Sum() => Chain(Concatenation, "+", "-");

    private Expression Concatenation() => Chain(Product, "~");

    private Expression Product() => Chain(Power, "*", "/", "//", "%");

    private Expression Power() => Chain(Filtered, "**");

    private Expression Chain(Func<Expression> operand, params ReadOnlySpan<string> symbols)
    {
        Expression left = operand();
        while (reader.TakeAny(symbols) is { } symbol)
        {
            left = new Binary(symbol, left, operand());
        }

        return left;
    }

    private Expression Filtered()
    {
        Expression value = Signed();
        while (reader.TakeAny("|", "is") is { } symbol)
        {
            value = symbol == "|" ? new Filter(value, reader.Name(), OptionalArguments()) : TestOf(value);
        }

        return value;
    }

    private Expression TestOf(Expression value)
    {
        bool negated = reader.Take("not");
        string name = reader.Name();
        bool bareArgument = reader.Sees("[")
            || reader.Peek() is { Kind: TokenKind.Literal } or { Kind: TokenKind.Name, Text: not ("else" or "or" or "and" or "if") };
        Test test = new(value, name, bareArgument ? [new(null, Postfix())] : OptionalArguments());
        return negated ? new Not(test) : test;
    }

    private Expression Signed()
    {
        using Budget.Level level = reader.Budget.Descend();
        return reader.TakeAny("-", "+") is { } sign ? new Binary(sign, new Literal(0L), Signed()) : Postfix();
    }

    private Expression Postfix()
    {
        Expression value = Primary();
        while (reader.TakeAny(".", "[", "(") is { } symbol)
        {
            value = symbol switch
            {
                "." => new Member(value, new Literal(reader.Peek().Value is long ? reader.Next().Value : reader.Name())),
                "[" => Subscript(value),
                _ => new Call(value, reader.ListUntil(")", Argument)),
            };
        }

        return value;
    }

    private Expression Subscript(Expression target)
    {
        Expression? Bound() => reader.Sees(":") || reader.Sees("]") ? null : Parse();

        Expression? start = Bound();
        Expression value = reader.Take(":")
            ? new Slice(target, start, Bound(), reader.Take(":") ? Bound() : null)
            : new Member(target, start ?? throw reader.Unexpected("an index"));
        reader.Expect("]");
        return value;
    }

    private Argument Argument()
    {
        string? name = null;
        if (reader.Sees("=", 1))
        {
            name = reader.Name();
            reader.Expect("=");
        }

        return new(name, Parse());
    }

    private Expression Primary()
    {
        if (reader.Peek().Kind == TokenKind.Literal)
        {
            return Constant();
        }

        if (reader.Peek().Kind == TokenKind.Name)
        {
            return reader.Name() switch
            {
                "true" or "True" => new Literal(true),
                "false" or "False" => new Literal(false),
                "none" or "None" => new Literal(null),
                string name => new Variable(name),
            };
        }

        return reader.TakeAny("(", "[", "{") switch
        {
            "(" => Parenthesized(),
            "[" => new ListOf(reader.ListUntil("]", Parse)),
            "{" => new MapOf(reader.ListUntil("}", Entry)),
            _ => throw reader.Unexpected("a value"),
        };
    }

    /// <summary>Strings side by side are one string.</summary>
    private Literal Constant()
    {
        List<string> parts = [];
        while (reader.Peek() is { Kind: TokenKind.Literal, Value: string part })
        {
            parts.Add(part);
            reader.Next();
        }

        return new(parts.Count > 0 ? string.Concat(parts) : reader.Next().Value);
    }

    private Expression Parenthesized()
    {
        if (reader.Take(")"))
        {
            return new ListOf([]);
        }

        Expression first = Parse();
        if (reader.Take(","))
        {
            return new ListOf([first, .. reader.ListUntil(")", Parse)]);
        }

        reader.Expect(")");
        return first;
    }

    private (Expression, Expression) Entry()
    {
        Expression key = Parse();
        reader.Expect(":");
        return (key, Parse());
    }
}
