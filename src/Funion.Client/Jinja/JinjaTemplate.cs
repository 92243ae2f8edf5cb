namespace Funion.Client;

/// <summary>
/// The part of Jinja that chat templates use, set up as transformers sets it up: <c>trim_blocks</c>, <c>lstrip_blocks</c>, loop
/// controls, <c>raise_exception</c> and <c>strftime_now</c>. A template reaches nothing but its variables.
/// </summary>
internal sealed class JinjaTemplate(string source)
{
    private readonly IReadOnlyList<Statement> _body = new StatementParser(new TokenReader(Lexer.Read(source))).ParseTemplate();

    /// <param name="variables">Of the kinds that <see cref="Values"/> lists.</param>
    /// <param name="now">Templates see it in UTC, so that a prompt does not show its sender's time zone.</param>
    /// <exception cref="JinjaException">The template failed, refused the variables or passed a limit.</exception>
    public string Render(IReadOnlyDictionary<string, object?> variables, DateTimeOffset now)
    {
        Budget budget = new();
        Scope scope = Globals.Create(budget, now.UtcDateTime);
        foreach ((string name, object? value) in variables)
        {
            scope[name] = value;
        }

        try
        {
            return new Renderer(budget).Capture(_body, scope);
        }
        catch (ArithmeticException error)
        {
            throw new JinjaException(error is DivideByZeroException ? "it divides by zero" : "a number is too large");
        }
    }
}

/// <param name="message">Starts in lower case, unless the template wrote it.</param>
/// <param name="raised">Whether the template itself refused, through <c>raise_exception</c>.</param>
internal sealed class JinjaException(string message, bool raised = false) : Exception(message)
{
    public bool Raised { get; } = raised;
}
