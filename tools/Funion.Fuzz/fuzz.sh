#!/usr/bin/env bash
# Fuzzes the named targets, or all, with AFL++. docs/fuzzing.md describes it.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
seconds=${FUZZ_SECONDS:-600}
command -v afl-fuzz >/dev/null || { echo "afl-fuzz is missing. Install AFL++: apt-get install afl++" >&2; exit 2; }

mkdir -p "$here/../../artifacts/fuzz"
run=$(realpath "$(mktemp -d "$here/../../artifacts/fuzz/$(date +%H%M%S)-XXX")")
dotnet build "$here" --verbosity quiet >"$run/build.log" || { cat "$run/build.log" >&2; exit 2; }

# Copies, since instrumenting rewrites assemblies in place, and a build may go on beside a long run.
cp -rL "$here/bin/Debug/net10.0" "$run/plain"
cp -r "$run/plain" "$run/traced"
trap 'rm -rf "$run/plain" "$run/traced" "$run/tmp"' EXIT
plain() { dotnet "$run/plain/Funion.Fuzz.dll" "$@"; }
plain instrument "$run/traced"
mkdir "$run/tmp"
[ $# -gt 0 ] || set -- $(plain list)

status=0
for target; do
  work=$run/$target found=$run/$target/out/default corpus=$here/corpus/$target.b64
  plain seed "$target" "$work"
  count=0
  [ ! -f "$corpus" ] || while read -r line; do base64 -d <<<"$line" >"$work/seeds/kept-$((count += 1))"; done <"$corpus"

  TMPDIR=$run/tmp DOTNET_EnableDiagnostics=0 AFL_SKIP_BIN_CHECK=1 AFL_MAP_SIZE=65536 AFL_NO_UI=1 AFL_NO_AFFINITY=1 AFL_SKIP_CPUFREQ=1 \
    AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1 AFL_FORKSRV_INIT_TMOUT=120000 AFL_FAST_CAL=1 \
    afl-fuzz -i "$work/seeds" -o "$work/out" -x "$work/words" -V "$seconds" -t 30000 -G 8192 \
    -- dotnet "$run/traced/Funion.Fuzz.dll" serve "$target" >"$work/afl.log" 2>&1 || { tail -n 20 "$work/afl.log" >&2; exit 2; }

  echo "$target:$(awk '/^(run_time|execs_done|corpus_count|edges_found|saved_crashes|saved_hangs) / { printf " %s=%s", $1, $3 }' "$found/fuzzer_stats")"
  if find "$found/crashes" "$found/hangs" -name 'id*' | grep .; then status=1; fi

  # AFL++ marks the inputs that reach no edge of their own; the others are the corpus.
  if [ "${FUZZ_KEEP:-}" = 1 ]; then
    mkdir -p "$here/corpus"
    for input in "$found"/queue/id*; do
      [ -e "$found/queue/.state/redundant_edges/${input##*/}" ] || { base64 -w 0 "$input"; echo; }
    done | LC_ALL=C sort -u >"$corpus"
  fi
done
exit $status
