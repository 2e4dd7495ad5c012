// Postgres is a whole MCPTT and MCData system on PostgreSQL and UDP. Kill it and start it again, and its calls go on.
//
//	DATABASE_URL=postgres://mcx@localhost/mcx postgres directory.json 127.0.0.1:5060 127.0.0.1:5061 127.0.0.1:5062
//
// Radios send to the first address. The others are those of the directory's psi and controlling_psi.
// Whoever can reach those two is believed, so keep them private.
package main

import (
	"cmp"
	"context"
	"database/sql"
	"hash/crc32"
	"log"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/host/sqlstore"
	"github.com/mcx/mcx/sipmsg"
)

func main() {
	if len(os.Args) != 5 {
		log.Fatal("usage: postgres DIRECTORY CLIENTS PEERS CONTROLLING")
	}
	ctx, sockets := context.Background(), map[host.Role]*net.UDPConn{}
	addresses := map[host.Role]string{host.Client: os.Args[2], host.Server: os.Args[3], host.Controlling: os.Args[4]}
	for role, address := range addresses {
		sockets[role] = must(net.ListenUDP("udp", must(net.ResolveUDPAddr("udp", address))))
	}
	store := must(sqlstore.Open(ctx, must(sql.Open("pgx", os.Getenv("DATABASE_URL"))), sqlstore.PostgreSQL))
	h := host.New(host.Config{
		Store: store, Directory: must(directory.Load(os.Args[1])), Addresses: addresses, Workers: 100,
		Observe: func(r host.Record) { slog.Info("decided", "", r) },
		Send: func(e host.Envelope) {
			_, nextHop, _ := strings.Cut(string(e.NextHop), "@")
			nextHop, _, _ = strings.Cut(nextHop, ";")
			to, badAddress := netip.ParseAddrPort(cmp.Or(e.Peer.Address, nextHop))
			data, badMessage := e.Message.Marshal()
			_, err := sockets[e.Role].WriteToUDPAddrPort(data, to)
			report(cmp.Or(badAddress, badMessage, err))
		},
	})
	queues := make([]chan host.Envelope, 100) // many wait for one commit, and each Call-ID keeps its order
	for i := range queues {
		queues[i] = make(chan host.Envelope, 100)
		go func() {
			for e := range queues[i] {
				report(h.Receive(ctx, time.Now(), e))
			}
		}()
	}
	for role, socket := range sockets {
		go func() {
			for buffer := make([]byte, 1<<16); ; {
				n, from, err := socket.ReadFromUDPAddrPort(buffer)
				report(err)
				if msg, err := sipmsg.Parse(buffer[:n]); msg != nil {
					queue := queues[crc32.ChecksumIEEE([]byte(msg.Header.Get("Call-ID")))%100]
					queue <- host.Envelope{Role: role, Message: msg, Unreadable: err, Peer: host.Peer{Address: from.String()}}
				}
			}
		}()
	}
	for range time.Tick(20 * time.Millisecond) {
		report(h.Tick(ctx, time.Now()))
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func report(err error) {
	if err != nil {
		slog.Error(err.Error())
	}
}
