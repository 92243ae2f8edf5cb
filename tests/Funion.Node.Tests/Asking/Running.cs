using System.Diagnostics;
using System.Text;
using System.Text.RegularExpressions;

namespace Funion.Node.Tests.Asking;

/// <summary>The <c>funion</c> command as a process, whose home, temporary and working folder is one folder of the test's.</summary>
internal sealed class Running : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    private readonly Process _process;
    private readonly Task<string> _errors;

    public Running(TempFolder home, string[] arguments, byte[] input = null)
    {
        var start = new ProcessStartInfo("dotnet", [Path.Combine(AppContext.BaseDirectory, "funion.dll"), .. arguments])
        {
            WorkingDirectory = home.Path,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = Encoding.UTF8,
            Environment = { ["HOME"] = home.Path, ["TMPDIR"] = home.Path, ["XDG_RUNTIME_DIR"] = home.Path, ["HF_HUB_OFFLINE"] = "1" },
        };
        start.Environment.Remove("FUNION_PROXY_KEY");
        _process = Process.Start(start);
        _errors = _process.StandardError.ReadToEndAsync();
        _process.StandardInput.BaseStream.Write(input);
        _process.StandardInput.Close();
    }

    public static async Task<Ended> ToEndAsync(TempFolder home, params string[] arguments)
    {
        using var funion = new Running(home, arguments);
        return await funion.EndAsync();
    }

    public async Task<Uri> ReadUrlAsync()
    {
        string line = await _process.StandardOutput.ReadLineAsync().WaitAsync(Patience);
        return new(Regex.Match(line ?? throw new InvalidOperationException(await _errors), @"http://\S+").Value);
    }

    /// <summary>SIGTERM takes the way of Ctrl-C, which a test run in the background would ignore.</summary>
    public async Task<Ended> InterruptAsync()
    {
        using var signal = Process.Start("sh", ["-c", $"kill -TERM {_process.Id}"]);
        return await EndAsync();
    }

    public async Task<Ended> EndAsync()
    {
        string output = await _process.StandardOutput.ReadToEndAsync().WaitAsync(Patience);
        await _process.WaitForExitAsync().WaitAsync(Patience);
        return new(_process.ExitCode, output, await _errors);
    }

    public void Dispose()
    {
        _process.Kill();
        _process.WaitForExit();
        _process.Dispose();
    }
}

internal sealed record Ended(int Code, string Output, string Errors)
{
    public string Succeeded()
    {
        Assert.True(Code == 0, Errors);
        return Output;
    }

    public void FailedInOneLine(string cause)
    {
        Assert.Matches($@"\Afunion: [^\n]*{Regex.Escape(cause)}[^\n]*\n\z", Errors);
        Assert.Equal((true, ""), (Code is 1 or 2, Output));
    }
}
