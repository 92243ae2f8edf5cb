using Funion.Protocol;

namespace Funion.Client;

/// <summary>Tensors for one model. The session checks them, and the answer, against the model's listing.</summary>
internal sealed class TensorJob
{
    public TensorJob(ListedModel model, IReadOnlyList<TensorData> inputs, JobOptions options)
    {
        options.Check();

        // A lone tensor needs no name to be told apart.
        if ((inputs, model.Offer.Profile.Inputs) is ([TensorData only], [TensorSpec wanted]))
        {
            inputs = [only with { Spec = only.Spec with { Name = wanted.Name } }];
        }

        Model = model;
        Request = new(model.Offer, new TensorInput(inputs)) { Bucket = options.Bucket, Deadline = options.Deadline };
    }

    public ListedModel Model { get; }

    public JobRequest Request { get; }

    public TensorResult Finish(JobResult result) => new()
    {
        Model = Model.Name,
        Tensors = [.. ((TensorOutput)result.Output).Tensors.Select(NamedTensor.Of)],
        Attempts = result.Attempts,
        Bucket = result.Bucket,
        Total = result.Total,
    };
}
