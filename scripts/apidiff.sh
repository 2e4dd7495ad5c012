#!/usr/bin/env bash
# Usage: scripts/apidiff.sh COMMIT
# Fails if the working tree breaks a program that was written against COMMIT.
set -euo pipefail
commit=${1:?usage: scripts/apidiff.sh COMMIT}
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export GOWORK=off
module=$(go list -m)
GOBIN=$work go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5

mkdir "$work/old"
git archive "$commit" | tar -x -C "$work/old"
(cd "$work/old" && "$work/apidiff" -m -w "$work/old.api" "$module")
"$work/apidiff" -m -w "$work/new.api" "$module"

# apidiff exits with 0 whatever it finds, so its output decides.
breaks=$("$work/apidiff" -m -incompatible "$work/old.api" "$work/new.api" 2>"$work/log") || { cat "$work/log"; exit 2; }
if [[ -n $breaks ]]; then
	printf 'The API of %s is broken:\n%s\n' "$commit" "$breaks"
	exit 1
fi
echo "The API of $commit is kept."
