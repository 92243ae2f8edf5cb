using System.Text;
using Funion.Client;

namespace Funion.Fuzz;

/// <summary>The input is a configuration file, in a folder of its own with one other to include.</summary>
internal sealed class HoconTarget : Target
{
    private const string Sample = "# c\nfunion { a.b = [1, \"x\\n\\u00e9\", { c: true }], d = 0.2 s // c\n \"e f\" = \"\"\"g\"\"\" ${?FUNION_UNSET} }\n";

    private readonly DirectoryInfo _folder = Directory.CreateTempSubdirectory("funion-fuzz-");

    public HoconTarget() => File.WriteAllText(Path.Combine(_folder.FullName, "b"), "x { y = 1 }");

    public override IEnumerable<byte[]> Seeds =>
        [Utf8(Sample), Utf8("{ include \"b\"\r\n x { z = [] } }"), [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes("a = b")]];

    public override IEnumerable<string> Words => ["include \"a\"\n", "include ", "required(", "file(", "${", "${?", "\"\"\"", "\\u0000", "\\u001b", "\\ud800", "+=", "“", "\uFEFF"];

    public override void Dispose()
    {
        _folder.Delete(recursive: true);
        base.Dispose();
    }

    protected override bool Parse(byte[] input)
    {
        string path = Path.Combine(_folder.FullName, "a");
        try
        {
            // An include must not lead the fuzzer to the machine's other files, by a slash or by an escape for one.
            string text = Protocol.TextFile.Decode(input, "a");
            if (text.Contains("include", StringComparison.Ordinal) && text.AsSpan().ContainsAny("/\\~$"))
            {
                return false;
            }

            File.WriteAllBytes(path, input);
            HoconReader.Read(path);
            return true;
        }
        catch (FunionException error)
        {
            return Refused(error);
        }
    }
}
