namespace Funion.Tests;

internal sealed class PostgresFactAttribute : FactAttribute
{
    public PostgresFactAttribute() => Skip = SkipWithoutPostgres;

    public static string SkipWithoutPostgres =>
        Needs.SkipUnless(PostgresServer.IsInstalled, "PostgreSQL's server programs are not installed: see .ci/setup/postgres.sh.");
}
