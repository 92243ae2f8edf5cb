using System.Reflection;
using System.Text.Json;
using System.Text.Json.Nodes;
using Funion.Benchmarks;

Dictionary<string, IBenchmark> benchmarks = Assembly.GetExecutingAssembly().GetTypes()
    .Where(type => type.IsClass && type.IsAssignableTo(typeof(IBenchmark)))
    .Select(type => (IBenchmark)Activator.CreateInstance(type)!)
    .ToDictionary(benchmark => benchmark.Name);

if (args.Length == 0 || !benchmarks.TryGetValue(args[0], out IBenchmark? chosen))
{
    Console.Error.WriteLine($"Name a benchmark: {string.Join(", ", benchmarks.Keys.Order())}. Add --json for one line of output.");
    return 2;
}

try
{
    JsonObject figures = await chosen.RunAsync([.. args.Skip(1).Where(argument => argument != "--json")]);
    Console.WriteLine(figures.ToJsonString(new JsonSerializerOptions { WriteIndented = !args.Contains("--json") }));
    return 0;
}
catch (Funion.FunionException error)
{
    Console.Error.WriteLine(error.Message);
    return 2;
}
