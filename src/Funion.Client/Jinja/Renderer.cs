using System.Text;

namespace Funion.Client;

/// <summary>Variables. Each pass of a loop and each call of a macro has its own, which reads through to the ones around it.</summary>
internal sealed class Scope(Scope? outer)
{
    private readonly Dictionary<string, object?> _variables = [];

    public object? this[string name]
    {
        get => _variables.TryGetValue(name, out object? value) ? value : outer is null ? Undefined.Value : outer[name];
        set => _variables[name] = value;
    }
}

/// <summary>Runs a parsed template within one <see cref="Budget"/>.</summary>
internal sealed class Renderer(Budget budget)
{
    public string Capture(IReadOnlyList<Statement> body, Scope scope)
    {
        StringBuilder output = new();
        Run(body, scope, output);
        return output.ToString();
    }

    private Flow Run(IReadOnlyList<Statement> body, Scope scope, StringBuilder output)
    {
        using Budget.Level level = budget.Descend();
        foreach (Statement statement in body)
        {
            budget.Spend();
            switch (statement)
            {
                case Statement.Write write:
                    budget.Append(output, ValueWriter.Text(Evaluate(write.Value, scope), budget));
                    break;
                case Statement.If branch:
                    if (Run(IsTrue(branch.Condition, scope) ? branch.Then : branch.Else, scope, output) is not Flow.Next and Flow flow)
                    {
                        return flow;
                    }

                    break;
                case Statement.For loop:
                    Loop(loop, scope, output);
                    break;
                case Statement.Set { Attribute: { } attribute } set:
                    Map target = scope[set.Names[0]] is Map { IsNamespace: true } map ? map : throw Values.Wrong("a namespace", scope[set.Names[0]]);
                    target[attribute] = Evaluate(set.Value, scope);
                    break;
                case Statement.Set set:
                    Bind(set.Names, Evaluate(set.Value, scope), scope);
                    break;
                case Statement.Macro macro:
                    scope[macro.Name] = Define(macro, scope);
                    break;
                case Statement.Jump jump:
                    return jump.Flow;
            }
        }

        return Flow.Next;
    }

    private void Loop(Statement.For loop, Scope scope, StringBuilder output)
    {
        List<object?> items = Values.Items(Evaluate(loop.Items, scope), budget);
        if (loop.Condition is { } condition)
        {
            items = items.FindAll(item => IsTrue(condition, Bind(loop.Names, item, new(scope))));
        }

        for (int i = 0; i < items.Count; i++)
        {
            Scope pass = Bind(loop.Names, items[i], new(scope));
            Map state = new()
            {
                ["index"] = i + 1L,
                ["index0"] = (long)i,
                ["revindex"] = (long)(items.Count - i),
                ["revindex0"] = items.Count - i - 1L,
                ["first"] = i == 0,
                ["last"] = i == items.Count - 1,
                ["length"] = (long)items.Count,
                ["previtem"] = i > 0 ? items[i - 1] : Undefined.Value,
                ["nextitem"] = i + 1 < items.Count ? items[i + 1] : Undefined.Value,
            };
            budget.Spend(2 * state.Count);
            pass["loop"] = state;
            if (Run(loop.Body, pass, output) == Flow.Break)
            {
                break;
            }
        }

        if (items.Count == 0)
        {
            Run(loop.Else, new(scope), output);
        }
    }

    private Scope Bind(IReadOnlyList<string> names, object? value, Scope scope)
    {
        List<object?> values = names.Count == 1 ? [value] : Values.Items(value, budget);
        for (int i = 0; i < names.Count; i++)
        {
            scope[names[i]] = values.Count == names.Count ? values[i] : throw Values.Wrong($"{names.Count} values", value);
        }

        return scope;
    }

    private Function Define(Statement.Macro macro, Scope scope) => arguments =>
    {
        budget.Spend(macro.Parameters.Count);
        Scope inner = new(scope);
        foreach ((int index, Argument parameter) in macro.Parameters.Index())
        {
            object? given = arguments[index, parameter.Name!];
            inner[parameter.Name!] = given is Undefined ? Evaluate(parameter.Value, inner) : given;
        }

        return Capture(macro.Body, inner);
    };

    private bool IsTrue(Expression condition, Scope scope) => Values.IsTrue(Evaluate(condition, scope));

    private object? Evaluate(Expression? expression, Scope scope)
    {
        using Budget.Level level = budget.Descend();
        return expression switch
        {
            Expression.Literal literal => literal.Value,
            Expression.Variable variable => scope[variable.Name],
            Expression.ListOf list => ListOf(list, scope),
            Expression.MapOf map => MapOf(map, scope),
            Expression.Member member => Values.Member(Evaluate(member.Target, scope), Evaluate(member.Key, scope), budget),
            Expression.Slice slice => Values.Slice(
                Evaluate(slice.Target, scope), Whole(slice.Start, scope), Whole(slice.Stop, scope), Whole(slice.Step, scope) ?? 1, budget),
            Expression.Call call => Call(call, scope),
            Expression.Filter filter => Filters.Apply(filter.Name, Evaluate(filter.Target, scope), Evaluate(filter.Arguments, scope), budget),
            Expression.Test test => Predicates.Apply(test.Name, Evaluate(test.Target, scope), Evaluate(test.Arguments, scope), budget),
            Expression.Not not => !IsTrue(not.Operand, scope),
            Expression.Binary { Operator: "and" or "or" } logic => Logic(logic, scope),
            Expression.Binary binary => Operators.Apply(binary.Operator, Evaluate(binary.Left, scope), Evaluate(binary.Right, scope), budget),
            Expression.Conditional choice => Evaluate(IsTrue(choice.Condition, scope) ? choice.Then : choice.Else, scope),
            Expression.Block block => Capture(block.Body, new(scope)),
            _ => Undefined.Value,
        };
    }

    private object? Logic(Expression.Binary logic, Scope scope)
    {
        object? left = Evaluate(logic.Left, scope);
        return Values.IsTrue(left) == (logic.Operator == "or") ? left : Evaluate(logic.Right, scope);
    }

    private long? Whole(Expression? expression, Scope scope) => Values.Whole(Evaluate(expression, scope));

    private List<object?> ListOf(Expression.ListOf list, Scope scope) => [.. list.Items.Select(item => Evaluate(item, scope))];

    private Map MapOf(Expression.MapOf literal, Scope scope)
    {
        Map map = [];
        foreach ((Expression key, Expression value) in literal.Entries)
        {
            map[Values.Key(Evaluate(key, scope), budget)] = Evaluate(value, scope);
        }

        return map;
    }

    private Arguments Evaluate(IReadOnlyList<Argument> arguments, Scope scope)
    {
        Arguments values = new([], []);
        foreach ((string? name, Expression value) in arguments)
        {
            if (name is null)
            {
                values.Positional.Add(Evaluate(value, scope));
            }
            else
            {
                values.Named[name] = Evaluate(value, scope);
            }
        }

        return values;
    }

    private object? Call(Expression.Call call, Scope scope)
    {
        if (call.Target is Expression.Member { Key: Expression.Literal { Value: string method } } member)
        {
            return Methods.Call(Evaluate(member.Target, scope), method, Evaluate(call.Arguments, scope), budget);
        }

        object? target = Evaluate(call.Target, scope);
        return target is Function function ? function(Evaluate(call.Arguments, scope)) : throw Values.Wrong("a function", target);
    }
}
