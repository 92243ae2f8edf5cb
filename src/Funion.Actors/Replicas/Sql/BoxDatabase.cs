using System.Data.Common;

namespace Funion.Actors;

/// <summary>All that differs between the databases that can hold a replica's boxes.</summary>
internal abstract class BoxDatabase
{
    /// <summary>Names the database in an error, without its password.</summary>
    public abstract string Name { get; }

    /// <summary>Starts a transaction that will write.</summary>
    public abstract string Begin { get; }

    /// <summary>Ends a query whose rows will be changed.</summary>
    public abstract string ForUpdate { get; }

    /// <summary>Ends the assignments that shrink a box to a tombstone, so that its room is freed.</summary>
    public virtual string AndFreeRoom => "";

    /// <summary>Makes <c>store_state</c> if it is missing, and keeps other processes from doing the same until the commit.</summary>
    public abstract string CreateState { get; }

    /// <summary>Makes <c>boxes</c> and <c>lanes</c>.</summary>
    public abstract string CreateTables { get; }

    /// <summary>A new connection whose commits are durable.</summary>
    public abstract DbConnection Connect();

    public abstract bool IsDiskFull(DbException failure);

    /// <summary>How many more bytes the disk should be given, as far as can be known from here.</summary>
    public virtual long Room(SqlSession session) => long.MaxValue;

    /// <summary>Removes what deleted rows left behind. False if a reader was in the way: the next call then does it.</summary>
    public virtual bool Scrub(SqlSession session) => true;
}
