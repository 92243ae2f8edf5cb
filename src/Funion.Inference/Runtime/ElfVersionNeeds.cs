using System.Buffers.Binary;
using System.Text;

namespace Funion.Inference;

/// <summary>The <c>.gnu.version_r</c> section of a 64-bit little-endian ELF file: the library versions that it needs.</summary>
internal static class ElfVersionNeeds
{
    private const uint VersionNeedsSection = 0x6FFFFFFE;
    private const byte Weak = 2;

    /// <summary>Marks one needed version as weak, so that the loader goes on without it. False if the file does not need it.</summary>
    public static bool TryWeaken(byte[] image, string version)
    {
        try
        {
            if (!image.AsSpan().StartsWith("\u007FELF\u0002\u0001"u8) || FindFlags(image, Encoding.ASCII.GetBytes(version + '\0')) is not { } flags)
            {
                return false;
            }

            image[flags] |= Weak;
            return true;
        }
        catch (Exception error) when (error is ArgumentOutOfRangeException or OverflowException)
        {
            // An offset points outside the file.
            return false;
        }
    }

    private static int? FindFlags(byte[] image, byte[] version)
    {
        int Half(int at) => BinaryPrimitives.ReadUInt16LittleEndian(image.AsSpan(at));
        uint Word(int at) => BinaryPrimitives.ReadUInt32LittleEndian(image.AsSpan(at));
        int Small(int at) => checked((int)Word(at));
        int Offset(int at) => checked((int)BinaryPrimitives.ReadUInt64LittleEndian(image.AsSpan(at)));
        int Section(int index) => Offset(0x28) + (index * Half(0x3A)); // e_shoff, e_shentsize

        foreach (int section in Enumerable.Range(0, Half(0x3C)).Select(Section).Where(at => Word(at + 4) == VersionNeedsSection))
        {
            int names = Offset(Section(Small(section + 0x28)) + 0x18); // sh_offset of the section in sh_link
            int need = Offset(section + 0x18);
            for (int libraries = Small(section + 0x2C); libraries > 0; libraries--, need += Small(need + 12)) // sh_info, vn_next
            {
                int entry = need + Small(need + 8); // vn_aux
                for (int versions = Half(need + 2); versions > 0; versions--, entry += Small(entry + 12)) // vn_cnt, vna_next
                {
                    if (image.AsSpan(names + Small(entry + 8)).StartsWith(version)) // vna_name
                    {
                        return entry + 4; // vna_flags
                    }
                }
            }
        }

        return null;
    }
}
