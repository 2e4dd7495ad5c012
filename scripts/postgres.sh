#!/usr/bin/env bash
# Runs a command with a PostgreSQL server of its own on loopback, whose URL is in MCX_STORE. It needs Debian's package postgresql.
#   scripts/postgres.sh go test ./examples/server/...
set -euo pipefail
bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -1)
data=$(mktemp -d)
as=()
if ((EUID == 0)); then # the server refuses to run as root
	chown postgres "$data"
	as=(runuser -u postgres --)
fi
server() { (cd / && "${as[@]}" "$bin/$1" -D "$data/db" "${@:2}" >/dev/null); }
trap 'server pg_ctl -m immediate stop; rm -rf "$data"' EXIT

port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
password=$(od -An -N12 -tx1 /dev/urandom | tr -d ' \n')
echo "$password" >"$data/password"
server initdb --no-sync -U mcx -A scram-sha-256 --pwfile "$data/password"
server pg_ctl -w -l "$data/log" -o "-h 127.0.0.1 -p $port -k $data" start
MCX_STORE="postgres://mcx:$password@127.0.0.1:$port/postgres?sslmode=disable" "$@"
