using System.CommandLine;
using System.Text.Json.Nodes;
using Funion.Client;
using Funion.Protocol;
using Funion.Proxy;

namespace Funion.Node;

internal static class InferCommand
{
    /// <summary>More than a job's boxes hold.</summary>
    public const int MaxInputBytes = 64 << 20;

    public static Command Create()
    {
        Argument<string> input = new("FILE") { Description = "A safetensors file with the tensors that the model takes." };
        Option<string> output = new("--output", "-o") { Description = "The safetensors file to write.", HelpName = "FILE", Required = true };
        (Option<string> config, Option<string> model, Option<double?> bucket, Option<bool> json) =
            (Flags.Config(), Flags.ListedModel(), Flags.Bucket(), Flags.Json());
        Command command = new("infer", "Run a network's tensor model once, through a running proxy if there is one.")
        {
            input, output, config, model, bucket, json,
        };
        command.SetAction(async (parsed, stop) =>
        {
            (string from, string to) = (parsed.GetRequiredValue(input), parsed.GetRequiredValue(output));
            Tensors job = new(Read(from), new() { Model = parsed.GetValue(model), Bucket = parsed.Seconds(bucket) });
            job.Options.Check();
            CheckWritable(to, from);
            JsonObject result = await JobRoute.RunAsync(job, parsed.GetValue(config), stop);
            File.WriteAllBytes(to, Convert.FromBase64String((string)result["safetensors"]!));
            result.Remove("safetensors");
            Console.Error.WriteLine($"Wrote {CommandRunner.Printable(to)}.");
            if (parsed.GetValue(json))
            {
                Console.Out.WriteLine(result.ToJsonString());
            }
        });
        return command;
    }

    private static IReadOnlyList<TensorData> Read(string path)
    {
        using FileStream file = File.Exists(path)
            ? File.OpenRead(path)
            : throw new FunionException(FunionError.InvalidInput, $"There is no file {path}. Give a safetensors file.");
        return file.CanSeek
            ? Safetensors.Read(file, path, MaxInputBytes)
            : throw new FunionException(FunionError.InvalidInput, $"{path} is a pipe. Save the tensors in a file.");
    }

    /// <summary>Before the job, so that no answer is lost to a wrong path. An earlier output stays until the new one has come.</summary>
    private static void CheckWritable(string path, string input)
    {
        if (path.Length == 0 || Directory.Exists(path) || Path.GetFullPath(path) == Path.GetFullPath(input))
        {
            throw new FunionException(FunionError.InvalidInput, $"The output '{path}' is a folder or the input itself. Name another file.");
        }

        (File.Exists(path)
            ? new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite)
            : new FileStream(path, FileMode.CreateNew, FileAccess.Write, FileShare.None, 0, FileOptions.DeleteOnClose)).Dispose();
    }

    private sealed record Tensors(IReadOnlyList<TensorData> Inputs, JobOptions Options) : ICommandJob
    {
        public JsonObject ToJson() => new()
        {
            ["safetensors"] = ResultJson.ToBase64(Inputs),
            ["model"] = Options.Model,
            ["bucket_seconds"] = Options.Bucket?.TotalSeconds,
        };

        public async Task<JsonObject> RunAsync(FunionClient client, IProgress<JobProgress> progress, CancellationToken stop) =>
            ResultJson.Write(await client.InferAsync([.. Inputs.Select(NamedTensor.Of)], Options, progress, stop));
    }
}
