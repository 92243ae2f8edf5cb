#!/usr/bin/env bash
# Packs a fresh clone of HEAD, then uses the packages as a stranger would, outside the checkout. It takes some minutes and 4 GB.
set -euo pipefail
repository=$(git rev-parse --show-toplevel)
work=$(mktemp -d)
trap '[ ! -d "$work/net" ] || "$work/cpu/funion" testnet down "$work/net"; rm -rf "$work"' EXIT
cd "$work"
git clone --quiet "file://$repository" clone
answer="A mixnet is a network"

dotnet pack clone/src/Funion.Node -o packed-cpu
dotnet tool install funion --tool-path cpu --source packed-cpu
cpu/funion demo "What is a mixnet?" | grep "$answer"

dotnet pack clone -p:FunionTorch=none -o packed-none
dotnet tool install funion --tool-path none --source packed-none
[ -z "$(find none -name '*torch_cpu*')" ]
(none/funion demo 2>&1 || true) | grep "FunionTorch=cpu"
du -sh packed-*/funion.*.nupkg cpu none

cpu/funion testnet up net
none/funion ask --config net/client.conf "What is a mixnet?" | grep "$answer"

# The examples of the manual, as one program. A cache of its own keeps these packages out of the user's.
cache=$(dotnet nuget locals global-packages --list | sed 's/^[^:]*: //')
export NUGET_PACKAGES="$work/cache"
dotnet new console -o hello
dotnet add hello package Funion.Client --no-restore
dotnet restore hello --source "$work/packed-none" --source "$cache"
sed -n '/^```csharp/,/^```$/{/^```/!p}' clone/docs/library.md >examples
{ grep '^using [A-Za-z.]*;' examples; grep -v '^using [A-Za-z.]*;' examples; } >hello/Program.cs
dotnet run --no-restore --project hello -- net/client.conf 2>/dev/null | tee /dev/stderr | grep "$answer"
echo "The packages work."
