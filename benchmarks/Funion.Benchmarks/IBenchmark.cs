using System.Text.Json.Nodes;

namespace Funion.Benchmarks;

/// <summary>One named measurement. Its figures go to standard output as one object, and its progress to standard error.</summary>
internal interface IBenchmark
{
    string Name { get; }

    Task<JsonObject> RunAsync(string[] options);
}
