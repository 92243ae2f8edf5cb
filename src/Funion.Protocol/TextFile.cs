using System.Text;

namespace Funion.Protocol;

/// <summary>The one place where people's text files are decoded, so that all the usual ways of saving one read alike.</summary>
internal static class TextFile
{
    private static readonly Encoding Utf8 = new UTF8Encoding(true, throwOnInvalidBytes: true);
    private static readonly Encoding Utf16 = new UnicodeEncoding(bigEndian: false, true, throwOnInvalidBytes: true);
    private static readonly Encoding Utf16Big = new UnicodeEncoding(bigEndian: true, true, throwOnInvalidBytes: true);

    // UTF-32 comes first, because its little-endian mark begins with UTF-16's.
    private static readonly Encoding[] Marked = [new UTF32Encoding(false, true, true), new UTF32Encoding(true, true, true), Utf8, Utf16, Utf16Big];

    public static string Read(string path, int maxBytes)
    {
        try
        {
            using FileStream file = File.OpenRead(path);
            return Read(file, path, maxBytes);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string why = Directory.Exists(path) ? "it is a folder" : File.Exists(path) ? error.Message.TrimEnd('.') : "there is no such file";
            throw new FunionException(FunionError.InvalidInput, $"Cannot read {path}: {why}. Check the path.", error);
        }
    }

    public static string Read(Stream stream, string name, int maxBytes)
    {
        using MemoryStream bytes = new();
        byte[] block = new byte[1 << 16];
        for (int count; (count = stream.Read(block)) > 0;)
        {
            bytes.Write(block, 0, count);
            if (bytes.Length > maxBytes)
            {
                throw new FunionException(FunionError.TooLarge, $"{name} is larger than the limit of {maxBytes:N0} bytes. Use a smaller one.");
            }
        }

        return Decode(bytes.GetBuffer().AsSpan(0, (int)bytes.Length), name);
    }

    /// <summary>The text without a byte-order mark, and with LF for each line ending.</summary>
    public static string Decode(ReadOnlySpan<byte> bytes, string name)
    {
        Encoding encoding = Detect(bytes);
        try
        {
            string text = encoding.GetString(bytes).TrimStart('\uFEFF');
            if (!text.Contains('\0', StringComparison.Ordinal))
            {
                return text.Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
            }
        }
        catch (DecoderFallbackException)
        {
            // A legacy code page cannot be told from the bytes, so it is refused, not guessed.
        }

        throw new FunionException(FunionError.InvalidInput, $"{name} is not UTF-8 or UTF-16 text. Save it as UTF-8.");
    }

    private static Encoding Detect(ReadOnlySpan<byte> bytes)
    {
        foreach (Encoding encoding in Marked)
        {
            if (bytes.StartsWith(encoding.Preamble))
            {
                return encoding;
            }
        }

        // UTF-8 text holds no zero byte; unmarked UTF-16 that starts in Latin letters shows its byte order by one.
        return bytes switch
        {
            [not 0, 0, ..] => Utf16,
            [0, not 0, ..] => Utf16Big,
            _ => Utf8,
        };
    }
}
