#!/usr/bin/env bash
# Usage: scripts/fuzz.sh [TIME [JOBS]]
# Runs every fuzz target for TIME (5m), JOBS at a time (one a core).
set -euo pipefail
cd "$(dirname "$0")/.."
export fuzztime=${1:-5m}

fuzz() { # package, target
	local log status=0
	log=$(go test "$1" -run '^$' -fuzz "^$2\$" -fuzztime "$fuzztime" -fuzzminimizetime 200x -parallel 1 2>&1) || status=1
	echo "$1 $2: $(grep '^fuzz: elapsed' <<<"$log" | tail -n 1)"
	((status == 0)) || grep -v '^fuzz: elapsed' <<<"$log"
	return $status
}
export -f fuzz

git grep -oE '^func Fuzz\w+' -- '*_test.go' | sed -E 's|^(.*)/[^/]*:func |./\1 |' |
	xargs -L 1 -P "${2:-$(nproc)}" bash -c 'fuzz "$@"' fuzz
