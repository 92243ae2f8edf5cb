namespace Funion.Client;

internal abstract record Expression
{
    public sealed record Literal(object? Value) : Expression;

    public sealed record Variable(string Name) : Expression;

    public sealed record ListOf(IReadOnlyList<Expression> Items) : Expression;

    public sealed record MapOf(IReadOnlyList<(Expression Key, Expression Value)> Entries) : Expression;

    public sealed record Member(Expression Target, Expression Key) : Expression;

    public sealed record Slice(Expression Target, Expression? Start, Expression? Stop, Expression? Step) : Expression;

    public sealed record Call(Expression Target, IReadOnlyList<Argument> Arguments) : Expression;

    public sealed record Filter(Expression Target, string Name, IReadOnlyList<Argument> Arguments) : Expression;

    public sealed record Test(Expression Target, string Name, IReadOnlyList<Argument> Arguments) : Expression;

    public sealed record Not(Expression Operand) : Expression;

    public sealed record Binary(string Operator, Expression Left, Expression Right) : Expression;

    public sealed record Conditional(Expression Condition, Expression Then, Expression? Else) : Expression;

    /// <summary>The text of a <c>set</c> or <c>filter</c> block.</summary>
    public sealed record Block(IReadOnlyList<Statement> Body) : Expression;
}

/// <summary>An argument of a call, or a macro's parameter with its default.</summary>
internal sealed record Argument(string? Name, Expression Value);

internal abstract record Statement
{
    public sealed record Write(Expression Value) : Statement;

    public sealed record If(Expression Condition, IReadOnlyList<Statement> Then, IReadOnlyList<Statement> Else) : Statement;

    public sealed record For(
        IReadOnlyList<string> Names, Expression Items, Expression? Condition, IReadOnlyList<Statement> Body, IReadOnlyList<Statement> Else)
        : Statement;

    public sealed record Set(IReadOnlyList<string> Names, string? Attribute, Expression Value) : Statement;

    public sealed record Macro(string Name, IReadOnlyList<Argument> Parameters, IReadOnlyList<Statement> Body) : Statement;

    public sealed record Jump(Flow Flow) : Statement;
}

internal enum Flow
{
    Next,
    Break,
    Continue,
}
