using Funion.Actors.Wire;
using Funion.Protocol;
using Funion.Protocol.Wire;

namespace Funion.Actors;

/// <summary>
/// Which job has room on which worker. It decides from tickets alone and never hears when work ends, so a decline says nothing
/// of other jobs' answers. Workers and jobs both renew their entries, from which a new router learns them all again.
/// </summary>
internal sealed class Reservations
{
    public static readonly TimeSpan RenewEvery = TimeSpan.FromSeconds(1);
    public static readonly TimeSpan Lease = TimeSpan.FromSeconds(6);
    private readonly OrderedDictionary<string, Worker> _workers = [];
    private readonly Dictionary<string, Reservation> _jobs = [];

    /// <summary>One for each model, with what all its workers can keep to.</summary>
    public IEnumerable<ModelOffer> Offers => _workers.Values.GroupBy(worker => worker.Model, worker => worker.Offer).Select(offers => offers.First() with
    {
        Profile = offers.First().Profile with
        {
            ContextLength = offers.Min(offer => offer.Profile.ContextLength),
            Costs = new(
                offers.Max(offer => offer.Profile.Costs.PerJob),
                offers.Max(offer => offer.Profile.Costs.PerPromptToken),
                offers.Max(offer => offer.Profile.Costs.PerOutputToken)),
        },
    });

    public string? WorkerOf(string job) => _jobs.GetValueOrDefault(job)?.Worker?.Name;

    public string? WorkerWith(Func<ModelOffer, bool> wanted) => _workers.Values.FirstOrDefault(worker => wanted(worker.Offer))?.Name;

    public bool HasWorker(string name) => _workers.ContainsKey(name);

    public bool HasJob(string job) => _jobs.ContainsKey(job);

    public void Hear(string name, ModelOffer offer, TimeSpan now)
    {
        _workers.TryAdd(name, new(name, offer));
        _workers[name].Heard = now;
    }

    /// <summary>The job's worker, or null. A job that was accepted before keeps its claim until some worker has room.</summary>
    public string? Reserve(Reserve request, TimeSpan bucket, TimeSpan now)
    {
        Reservation job = _jobs.GetValueOrDefault(request.Job) ?? new(request.Job, request.Terms, bucket);
        (job.Heard, job.Edge) = (now, now + (request.Accepted ? TimeSpan.FromMilliseconds(request.MillisecondsToEdge) : bucket));
        if (job.Worker is null && _workers.TryGetValue(request.Worker, out Worker? known))
        {
            job.MoveTo(known);
        }

        if (job.Worker is not null || TryPlace(job) || request.Accepted)
        {
            _jobs[job.Id] = job;
        }

        return job.Worker?.Name;
    }

    public void Release(string job)
    {
        if (_jobs.Remove(job, out Reservation? released))
        {
            released.MoveTo(null);
        }
    }

    public void Lose(string name)
    {
        if (_workers.Remove(name, out Worker? worker))
        {
            worker.Jobs.ToList().ForEach(job => job.MoveTo(null));
        }
    }

    /// <summary>Drops what was not renewed, and returns the jobs of lost workers that found another, nearest edge first.</summary>
    public List<(string Job, string Worker)> Review(TimeSpan now)
    {
        _workers.Values.Where(worker => now - worker.Heard > Lease).ToList().ForEach(worker => Lose(worker.Name));
        _jobs.Values.Where(job => now - job.Heard > Lease).ToList().ForEach(job => Release(job.Id));
        return [.. _jobs.Values.Where(job => job.Worker is null).OrderBy(job => job.Edge).Where(TryPlace).Select(job => (job.Id, job.Worker!.Name))];
    }

    private bool TryPlace(Reservation job)
    {
        job.MoveTo(_workers.Values.Where(worker => worker.HasRoomFor(job)).MinBy(worker => (double)worker.Jobs.Count / worker.Offer.Profile.MaxJobs));
        return job.Worker is not null;
    }

    private sealed class Worker(string name, ModelOffer offer)
    {
        public string Name { get; } = name;

        public ModelOffer Offer { get; } = offer;

        public Crypto.Id32 Model { get; } = offer.Digest;

        public HashSet<Reservation> Jobs { get; } = [];

        public TimeSpan Heard { get; set; }

        /// <summary>
        /// A place in the batch, room in the cache, and time. The published cost of a decoding step is that of a full batch, so
        /// only prompts compete for time: the shares of their buckets that they take must not add up to more than all of it.
        /// </summary>
        public bool HasRoomFor(Reservation job) => job.Terms.Model.AsId() == Model && Jobs.Count < Offer.Profile.MaxJobs
            && Jobs.Sum(other => other.Terms.TotalTokens) + job.Terms.TotalTokens <= Offer.Profile.CacheTokens
            && Jobs.Append(job).Sum(other => Offer.Profile.Costs.PerPromptToken * other.Terms.PromptTokens / other.Bucket) <= 1;
    }

    private sealed class Reservation(string id, TicketTerms terms, TimeSpan bucket)
    {
        public string Id { get; } = id;

        public TicketTerms Terms { get; } = terms;

        public TimeSpan Bucket { get; } = bucket;

        public Worker? Worker { get; private set; }

        public TimeSpan Heard { get; set; }

        public TimeSpan Edge { get; set; }

        public void MoveTo(Worker? worker)
        {
            Worker?.Jobs.Remove(this);
            (Worker = worker)?.Jobs.Add(this);
        }
    }
}
