namespace Funion.Client;

internal sealed class StatementParser(TokenReader reader)
{
    private readonly ExpressionParser _expressions = new(reader);

    public List<Statement> ParseTemplate() => Body();

    /// <summary>Statements up to a tag that starts with one of <paramref name="ends"/>, whose name is left to be read.</summary>
    private List<Statement> Body(params string[] ends)
    {
        using Budget.Level level = reader.Budget.Descend();
        List<Statement> body = [];
        while (reader.Peek().Kind != TokenKind.End)
        {
            if (reader.Peek().Kind == TokenKind.Text)
            {
                body.Add(new Statement.Write(new Expression.Literal(reader.Next().Value)));
            }
            else if (reader.Take("{{"))
            {
                body.Add(new Statement.Write(_expressions.Tuple()));
                reader.Expect("}}");
            }
            else
            {
                reader.Expect("{%");
                if (ends.Any(end => reader.Sees(end)))
                {
                    return body;
                }

                body.Add(Tag());
                reader.Expect("%}");
            }
        }

        return ends.Length == 0 ? body : throw reader.Unexpected($"'{ends[^1]}'");
    }

    /// <summary>Ends the opening tag, and reads through the name of the closing one.</summary>
    private List<Statement> Block(string end)
    {
        reader.Expect("%}");
        List<Statement> body = Body(end);
        reader.Expect(end);
        return body;
    }

    private Statement Tag() => reader.Name() switch
    {
        "if" => If(),
        "for" => For(),
        "set" => Set(),
        "macro" => Macro(),
        "filter" => Filter(),
        "generation" => new Statement.Write(new Expression.Block(Block("endgeneration"))),
        "break" => new Statement.Jump(Flow.Break),
        "continue" => new Statement.Jump(Flow.Continue),
        string name => throw new JinjaException($"the tag '{name}' is out of place or not supported"),
    };

    private Statement.If If()
    {
        using Budget.Level level = reader.Budget.Descend();
        Expression condition = _expressions.Tuple();
        reader.Expect("%}");
        List<Statement> then = Body("elif", "else", "endif");
        return new(condition, then, reader.Name() switch { "elif" => [If()], "else" => Block("endif"), _ => [] });
    }

    private Statement.For For()
    {
        List<string> names = Names();
        reader.Expect("in");
        Expression items = _expressions.Or();
        Expression? condition = reader.Take("if") ? _expressions.Parse() : null;
        reader.Expect("%}");
        List<Statement> body = Body("else", "endfor");
        return new(names, items, condition, body, reader.Name() == "else" ? Block("endfor") : []);
    }

    private Statement.Set Set()
    {
        List<string> names = Names();
        string? attribute = reader.Take(".") ? reader.Name() : null;
        return new(names, attribute, reader.Take("=") ? _expressions.Tuple() : new Expression.Block(Block("endset")));
    }

    private Statement.Macro Macro()
    {
        string name = reader.Name();
        reader.Expect("(");
        List<Argument> parameters = reader.ListUntil(
            ")", () => new Argument(reader.Name(), reader.Take("=") ? _expressions.Parse() : new Expression.Literal(Undefined.Value)));
        return new(name, parameters, Block("endmacro"));
    }

    private Statement.Write Filter()
    {
        string name = reader.Name();
        List<Argument> arguments = _expressions.OptionalArguments();
        return new(new Expression.Filter(new Expression.Block(Block("endfilter")), name, arguments));
    }

    private List<string> Names()
    {
        if (reader.Take("("))
        {
            return reader.ListUntil(")", reader.Name) is { Count: > 0 } listed ? listed : throw reader.Unexpected("a name");
        }

        List<string> names = [reader.Name()];
        while (reader.Take(","))
        {
            names.Add(reader.Name());
        }

        return names;
    }
}
