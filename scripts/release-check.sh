#!/usr/bin/env bash
# Shows that the last commit works for a user outside the checkout, with go.work
# off, from a git URL and from a module zip: a program decides a call, and
# go install gives a working mcx. It needs git and zip.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
export GOWORK=off GOFLAGS=-modcacherw
module=$(cd "$root" && go list -m) version=v0.0.1
trap 'rm -rf "$work"' EXIT

if grep -E '^replace|sipgo|gosip' "$root/go.mod"; then
	echo "the library's go.mod must have no replace and no SIP stack"
	exit 1
fi
git clone -q "$root" "$work/origin"
git -C "$work/origin" tag -f $version >/dev/null

use() ( # name; the environment says where the module comes from
	export GOMODCACHE=$work/$1/cache GOBIN=$work/$1
	mkdir -p "$work/$1/user" && cd "$work/$1/user"
	go mod init user 2>/dev/null
	go get "$module@$version"
	cp "$work/origin/example_test.go" . # it decides a call, and checks the verdict
	go mod tidy
	go test -v -run '^Example$' . | grep -- '--- PASS: Example'
	go install "$module/cmd/mcx@$version"
	"$GOBIN/mcx" decide -directory "$work/origin/examples/demo/directory.json" "$work/origin/examples/demo/private.sip" | grep -x allowed
	echo "$1: ok"
)

GONOPROXY=$module GONOSUMDB=$module GIT_ALLOW_PROTOCOL=file \
	GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$work/origin.insteadOf" GIT_CONFIG_VALUE_0="https://$module" use git

# A module zip leaves out the modules within it.
proxy=$work/proxy/$module/@v
mkdir -p "$proxy" "$work/zip/$module@$version"
git -C "$work/origin" archive HEAD | tar -x --exclude=examples/server -C "$work/zip/$module@$version"
(cd "$work/zip" && zip -qrD "$proxy/$version.zip" .)
cp "$work/origin/go.mod" "$proxy/$version.mod"
echo "{\"Version\": \"$version\"}" >"$proxy/$version.info"
echo $version >"$proxy/list"
GOPROXY=file://$work/proxy,$(go env GOPROXY) GONOSUMDB=$module use zip
