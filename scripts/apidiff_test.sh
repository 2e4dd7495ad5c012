#!/usr/bin/env bash
# Shows, in a clone, that apidiff.sh passes an added function and fails a removed one.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone -q "$(dirname "$0")/.." "$work"
cd "$work"

printf 'package warning\n\nfunc Extra() {}\n' >warning/extra.go
scripts/apidiff.sh HEAD
git add warning/extra.go
git -c user.name=test -c user.email=test@example.invalid commit -qm "Add a function"

rm warning/extra.go
if report=$(scripts/apidiff.sh HEAD); then
	echo "apidiff.sh has passed a removed function"
	exit 1
fi
grep 'Extra: removed' <<<"$report"
