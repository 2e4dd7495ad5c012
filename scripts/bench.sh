#!/usr/bin/env bash
# Usage: scripts/bench.sh [ROUNDS]
# Prints the figures of docs/performance.md. Each round runs every benchmark once, so
# that a machine whose speed drifts treats both sides of a ratio alike.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
GOWORK=off GOBIN=$work go install golang.org/x/perf/cmd/benchstat@v0.0.0-20260908200009-22c9c6c9d4da

compare() { # package, benchmarks, the key whose values stand side by side, time for each
	go test -c -o "$work/test" "./$1"
	for _ in $(seq "$rounds"); do
		(cd "$1" && "$work/test" -test.run '^$' -test.bench "$2" -test.benchmem -test.benchtime "$4")
	done | "$work/benchstat" -col "$3" -
}
rounds=${1:-20}
compare mcpttinfo 'Parse$' /reader 300ms
compare decide 'Call$' /work 300ms
compare floor ReadFloorRequest /reader 300ms
compare decide CallList /n 200ms
rounds=$(((rounds + 1) / 2))
compare decide CallMember /work 1s
compare group Parse10000 /reader 300ms
compare controlling LargeGroup /n 300ms
compare internal/stress Document /x 1s # a large one takes 0.2 s, and its first run also grows the heap
compare internal/stress Reader /x 300ms
compare positioning FanOut /n 1s
compare internal/stress Shape /x 200ms
compare profile 'Parse$' /n 200ms
for package in location mcpttinfo resourcelists refer; do
	compare $package Scale /n 200ms
done
