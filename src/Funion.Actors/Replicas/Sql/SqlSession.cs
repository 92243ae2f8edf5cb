using System.Data.Common;

namespace Funion.Actors;

/// <summary>One connection and its prepared statements, whose arguments are <c>@p0</c>, <c>@p1</c> and so on. For one thread.</summary>
internal sealed class SqlSession(DbConnection connection) : IDisposable
{
    private readonly Dictionary<string, DbCommand> _statements = [];

    /// <summary>Opens a connection and applies its settings, or disposes of it.</summary>
    public static DbConnection Open(DbConnection connection, string settings)
    {
        try
        {
            connection.Open();
            new SqlSession(connection).Script(settings);
            return connection;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    /// <summary>Runs statements that are not worth keeping.</summary>
    public void Script(string sql)
    {
        using DbCommand command = connection.CreateCommand();
        command.CommandText = sql;
        command.ExecuteNonQuery();
    }

    /// <summary>Returns how many rows changed.</summary>
    public int Execute(string sql, params ReadOnlySpan<object> arguments) => Bind(sql, arguments).ExecuteNonQuery();

    public List<T> Query<T>(string sql, Func<DbDataReader, T> read, params ReadOnlySpan<object> arguments)
    {
        using DbDataReader reader = Bind(sql, arguments).ExecuteReader();
        List<T> rows = [];
        while (reader.Read())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    /// <summary>The first column of the first row, if there is one.</summary>
    public long? Number(string sql, params ReadOnlySpan<object> arguments) =>
        Query(sql, row => row.GetInt64(0), arguments) is [long first, ..] ? first : null;

    public void Dispose()
    {
        foreach (DbCommand statement in _statements.Values)
        {
            statement.Dispose();
        }

        connection.Dispose();
    }

    private DbCommand Bind(string sql, ReadOnlySpan<object> arguments)
    {
        if (_statements.TryGetValue(sql, out DbCommand? command))
        {
            for (int i = 0; i < arguments.Length; i++)
            {
                command.Parameters[i].Value = arguments[i];
            }

            return command;
        }

        _statements[sql] = command = connection.CreateCommand();
        command.CommandText = sql;
        foreach (object argument in arguments)
        {
            DbParameter parameter = command.CreateParameter();
            (parameter.ParameterName, parameter.Value) = ($"@p{command.Parameters.Count}", argument);
            command.Parameters.Add(parameter);
        }

        command.Prepare();
        return command;
    }
}
