#!/usr/bin/env bash
# Plays the example server's day through Kamailio, on loopback. The addresses are those of kamailio.cfg.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
PATH=$PATH:/usr/sbin kamailio -DD -f examples/server/kamailio.cfg -Y "$work" -w "$work" 2>"$work/log" >&2 &
core=$!
trap 'status=$?; kill $core || true; wait $core || true; ((status == 0)) || cat "$work/log"; rm -rf "$work"' EXIT

for _ in {1..100}; do
	kill -0 $core
	if (: </dev/tcp/127.0.0.10/25060) 2>/dev/null; then break; fi
	sleep 0.1
done
for network in udp tcp; do
	go run ./examples/server/day -network $network -core 127.0.0.10:25060 -listen 127.0.0.11:25060 >"$work/day" || { cat "$work/day"; exit 1; }
	kill -0 $core
	echo "the day passes through Kamailio by $network"
done
