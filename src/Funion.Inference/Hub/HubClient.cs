using System.Net;
using System.Net.Http.Headers;

namespace Funion.Inference;

/// <summary>The hub's two requests. A failure that a retry may mend is an <see cref="HttpRequestException"/>.</summary>
internal sealed class HubClient(HubSettings settings, HubName model) : IDisposable
{
    private const int MaxRedirects = 8;

    private readonly HttpClient http = new(
        new SocketsHttpHandler { AllowAutoRedirect = false, UseCookies = false, UseProxy = !settings.Endpoint.IsLoopback })
    {
        Timeout = Timeout.InfiniteTimeSpan,
        DefaultRequestHeaders = { { "User-Agent", "funion" } },
    };

    public async Task<HubListing> ListAsync(CancellationToken cancel)
    {
        using HttpResponseMessage reply = await GetAsync($"api/models/{model.Repository}/revision/{model.Revision}?blobs=true", 0, cancel);
        using MemoryStream bytes = new();
        try
        {
            await CopyAsync(reply, bytes, HubListing.MaxBytes, () => { }, cancel);
            return HubListing.Parse(bytes.ToArray());
        }
        catch (InvalidDataException error)
        {
            throw new HttpRequestException($"its list of files cannot be used: {error.Message}", error);
        }
    }

    /// <summary>Appends what <paramref name="target"/> lacks of the file, or starts again if the server will not resume.</summary>
    public async Task FetchAsync(string commit, HubFile file, FileStream target, Action advanced, CancellationToken cancel)
    {
        using HttpResponseMessage reply = await GetAsync($"{model.Repository}/resolve/{commit}/{file.Name}", target.Length, cancel);
        if (reply.StatusCode != HttpStatusCode.PartialContent)
        {
            target.SetLength(0);
        }
        else if (reply.Content.Headers.ContentRange?.From != target.Length)
        {
            target.SetLength(0);
            throw new HttpRequestException("it resumed at the wrong place");
        }

        target.Position = target.Length;
        await CopyAsync(reply, target, file.Size, advanced, cancel);
        if (target.Length < file.Size)
        {
            throw new HttpRequestException("the file ended early");
        }
    }

    public FunionException Gated() => new(
        FunionError.InvalidInput,
        $"{model.Repository} is gated. Accept its terms on its page at the hub, and set HF_TOKEN to a token of that account that may read it.");

    public void Dispose() => http.Dispose();

    private static string Origin(Uri address) => address.GetComponents(UriComponents.SchemeAndServer, UriFormat.UriEscaped);

    private async Task<HttpResponseMessage> GetAsync(string path, long from, CancellationToken cancel)
    {
        Uri address = new(settings.Endpoint, path);
        for (int redirects = 0; redirects <= MaxRedirects; redirects++)
        {
            // Large files come from a content network, which must not see the token.
            bool atHub = Origin(address) == Origin(settings.Endpoint);
            using HttpRequestMessage request = new(HttpMethod.Get, address);
            request.Headers.Authorization = atHub && settings.Token is { } token ? new("Bearer", token) : null;
            request.Headers.Range = from > 0 ? new RangeHeaderValue(from, null) : null;
            HttpResponseMessage reply = await PatientlyAsync(limit => http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, limit), cancel);
            if (reply.IsSuccessStatusCode)
            {
                return reply;
            }

            using (reply)
            {
                Uri next = (int)reply.StatusCode is >= 300 and < 400 && Uri.TryCreate(address, reply.Headers.Location, out Uri? location)
                    ? location
                    : throw Refusal(reply, atHub);
                address = next.Scheme == Uri.UriSchemeHttps || next.Scheme == address.Scheme
                    ? next
                    : throw new HttpRequestException("it redirected to an address that is not https");
            }
        }

        throw new HttpRequestException($"it redirected more than {MaxRedirects} times");
    }

    private Exception Refusal(HttpResponseMessage reply, bool atHub)
    {
        string? code = reply.Headers.TryGetValues("X-Error-Code", out IEnumerable<string>? codes) ? codes.First() : null;
        return (atHub, code, (int)reply.StatusCode) switch
        {
            (true, "GatedRepo", _) => Gated(),
            (true, "RevisionNotFound", _) => new FunionException(
                FunionError.InvalidInput, $"{model.Repository} has no revision {model.Revision}. Name a branch, a tag or a commit."),
            (true, not "EntryNotFound", 403) => new FunionException(
                FunionError.InvalidInput, $"The hub refuses access to {model.Repository}. Check that HF_TOKEN may read it."),

            // To a stranger the hub answers 401 for a missing repository as for a private one.
            (true, not "EntryNotFound", 401 or 404) => new FunionException(
                FunionError.InvalidInput,
                $"There is no folder {model.Repository}, and the hub has no such model. Check the spelling; "
                + (settings.Token is null ? "for a private model, set HF_TOKEN." : "check also that HF_TOKEN is valid and may read it.")),
            (_, _, int status) => new HttpRequestException($"it answered with status {status}"),
        };
    }

    private async Task CopyAsync(HttpResponseMessage reply, Stream target, long limit, Action advanced, CancellationToken cancel)
    {
        Stream body = await reply.Content.ReadAsStreamAsync(cancel);
        byte[] block = new byte[1 << 18];
        for (int count; (count = await PatientlyAsync(patience => body.ReadAsync(block, patience).AsTask(), cancel)) > 0;)
        {
            if (target.Length + count > limit)
            {
                target.SetLength(0);
                throw new HttpRequestException($"it sent more than {limit:N0} bytes");
            }

            await target.WriteAsync(block.AsMemory(0, count), cancel);
            advanced();
        }
    }

    // This also keeps the network's IOException apart from the disk's, which no retry mends.
    private async Task<T> PatientlyAsync<T>(Func<CancellationToken, Task<T>> wait, CancellationToken cancel)
    {
        using CancellationTokenSource patience = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        patience.CancelAfter(settings.Patience);
        try
        {
            return await wait(patience.Token);
        }
        catch (Exception error) when (error is OperationCanceledException or IOException)
        {
            cancel.ThrowIfCancellationRequested();
            throw new HttpRequestException(
                patience.IsCancellationRequested ? $"it sent nothing for {settings.Patience.TotalSeconds:0.#} s" : "the connection broke", error);
        }
    }
}
