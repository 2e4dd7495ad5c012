#!/usr/bin/env bash
# Shows that mcx takes under two seconds and 200 MiB for the worst inputs
# that we know, past the limits and just below them. It needs GNU time. One
# document is near all its limits at once, and may take twice as much.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go build -o "$work/mcx" ./cmd/mcx
go run ./internal/stress "$work"
cd "$work"

# A message and a profile of 4 GiB, which take no room on the disk.
cp headers.sip past-huge.sip
sed 's/profile\.xml/profile-huge.xml/' directory.json >profile-huge.json
truncate -s 4G past-huge.sip profile-huge.xml

failed=0
measure() { # name, expected exit status, expected text, arguments of mcx
	local status=0 verdict=ok allowance=1 seconds kib
	[[ $1 != *-everything ]] || allowance=2
	/usr/bin/time -q -o usage -f '%e %M' ./mcx "${@:4}" >output 2>&1 || status=$?
	read -r seconds kib <usage
	if ((status != $2 || ${seconds%.*} >= 2 * allowance || kib >= 200 * 1024 * allowance)) || ! grep -aq "$3" output; then
		verdict="FAILED: $(head -n 1 output)" failed=1
	fi
	printf '%-30s %5s s %4d MiB  %s\n' "$1" "$seconds" $((kib / 1024)) "$verdict"
}
for message in *.sip; do
	case $message in
	past-*) measure "${message%.sip}" 1 '^413 ' decide -directory directory.json "$message" ;;
	*) measure "${message%.sip}" 0 '^allowed' decide -directory directory.json "$message" ;;
	esac
done
measure past-clients 1 '64 clients' decide -as client -directory clients.json clients.txt
for directory in profile-*.json; do
	measure "${directory%.json}" 2 'too large' decide -directory "$directory" headers.sip
done
for document in document-*.xml; do
	measure "${document%.xml}" 0 '^group\|^presence' inspect "$document"
done
for document in past-document-*.xml; do
	measure "${document%.xml}" 2 'too large' inspect "$document"
done
exit $failed
