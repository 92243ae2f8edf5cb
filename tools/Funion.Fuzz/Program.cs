using System.Text;
using Funion.Fuzz;
using SharpFuzz;

switch (args)
{
    case ["list"]:
        Console.WriteLine(string.Join('\n', Target.All.Keys));
        return 0;
    case ["instrument", string folder]:
        Instrument(folder);
        return 0;
    case ["seed", string name, string folder] when Target.All.ContainsKey(name):
        Seed(name, folder);
        return 0;
    case ["serve", string name] when Target.All.ContainsKey(name):
        Serve(name);
        return 0;
    case ["replay", string name, .. string[] files] when Target.All.ContainsKey(name) && files.All(File.Exists):
        return Replay(name, files);
    default:
        Console.Error.WriteLine($"Usage: Funion.Fuzz replay TARGET FILE..., where TARGET is one of {string.Join(", ", Target.All.Keys)}. To fuzz, run fuzz.sh.");
        return 2;
}

static void Instrument(string folder)
{
    foreach (string assembly in (string[])["Funion.Protocol", "Funion.Client", "Funion.Actors", "Google.Protobuf"])
    {
        Fuzzer.Instrument(Path.Combine(folder, $"{assembly}.dll"), _ => true, Options.Value);
    }

    // The ciphers take the same path for every input, so counting their branches would only slow them.
    string[] parsers = ["RoutingCommands", "SphinxHeader", "SphinxFormat", "Capability", "BoxIndex", "Sealing", "SecretBox"];
    Fuzzer.Instrument(Path.Combine(folder, "Funion.Crypto.dll"), type => parsers.Any(type.Contains), Options.Value);
}

static void Seed(string name, string folder)
{
    using Target target = Target.All[name]();
    string seeds = Directory.CreateDirectory(Path.Combine(folder, "seeds")).FullName;
    foreach ((int index, byte[] seed) in target.Seeds.Index())
    {
        File.WriteAllBytes(Path.Combine(seeds, $"seed-{index}"), seed);
    }

    // AFL++ refuses an empty dictionary, and every format has a use for the largest numbers.
    byte[] ones = [.. Enumerable.Repeat((byte)0xff, 8)];
    byte[][] words = [ones, [.. ones[..4], 0x07], [.. ones, 0xff, 0x01], .. target.Words.Select(Encoding.UTF8.GetBytes)];
    File.WriteAllLines(Path.Combine(folder, "words"), words.Select(word => $"\"{string.Concat(word.Select(letter => $"\\x{letter:x2}"))}\""));
}

// In a child process, so that a stack overflow, a native abort or a hang costs one input and not the run.
static void Serve(string name)
{
    Lazy<Target> target = new(Target.All[name]);
    Fuzzer.OutOfProcess.Run(stream =>
    {
        using MemoryStream input = new();
        stream.CopyTo(input);
        target.Value.Run(input.ToArray());
    });
}

static int Replay(string name, string[] files)
{
    using Target target = Target.All[name]();
    int faults = 0;
    foreach (string file in files)
    {
        try
        {
            Console.WriteLine($"{file}: {(target.Run(File.ReadAllBytes(file)) ? "accepted" : "refused")}");
        }
        catch (Exception error)
        {
            Console.WriteLine($"{file}: {error}");
            faults++;
        }
    }

    return faults == 0 ? 0 : 1;
}
