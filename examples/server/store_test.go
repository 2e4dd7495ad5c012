package main

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/database"
	"github.com/mcx/mcx/examples/server/internal/database/dbtest"
	"github.com/mcx/mcx/examples/server/internal/process"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

func onBothDatabases(t *testing.T, test func(t *testing.T, store string)) {
	t.Helper()
	t.Helper()
	t.Parallel()
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		t.Parallel()
		test(t, empty(t))
	})
}

func TestAKillRightAfterA2xxLosesNothing(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, store string) {
		t.Helper()
		s := newStation(t, "udp", store)
		server, ann, bob, cat := s.start(), s.ann, s.bob, s.cat
		answered := func(request mcxtest.Draft) *sipmsg.Message {
			defer server.crash()
			return ann.want(sipmsg.StatusOK, request)
		}
		bob.join(server)
		ann.connect(server)
		answered(site.LogIn(ann.Radio, mcx.MCPTT))
		answered(site.Watch(ann.Radio, registration.OfAffiliations))
		answered(site.Affiliate(ann.Radio, site.Fire))
		ann.gets(sipmsg.NOTIFY, `status="affiliated"`)

		answered(ann.Alert(site.Fire))
		bob.gets(sipmsg.MESSAGE, "alert-ind")
		cat.join(server)
		cat.gets(sipmsg.MESSAGE, "alert-ind")

		call := answered(ann.PrivateCall(bob.ID))
		bob.gets(sipmsg.ACK, "")
		ann.hangUp(call)
		server.crash()
		bob.gets(sipmsg.BYE, "")
	})
}

func TestOnlyAServerWithoutAStoreEndsItsCallsWhenItStops(t *testing.T) {
	stopInACall := func(t *testing.T, store string) (*station, *running, *sipmsg.Message) {
		t.Helper()
		s := newStation(t, "udp", store)
		server := s.start()
		s.ann.join(server)
		s.bob.join(server)
		call := s.ann.want(sipmsg.StatusOK, s.ann.PrivateCall(s.bob.ID))
		s.bob.gets(sipmsg.ACK, "")
		require.NoError(t, server.Stop())
		return s, server, call
	}
	onBothDatabases(t, func(t *testing.T, store string) {
		t.Helper()
		s, server, call := stopInACall(t, store)
		server.start()
		s.bob.hasGotNo(sipmsg.BYE)
		s.ann.hangUp(call)
		s.bob.gets(sipmsg.BYE, "")
	})
	s, _, _ := stopInACall(t, inMemory)
	s.bob.gets(sipmsg.BYE, "")
	files, err := filepath.Glob(filepath.Join(s.folder, "*.db*"))
	require.NoError(t, err)
	assert.Empty(t, files)
}

func TestTheNodeThatHoldsAConnectionSendsOverIt(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, store string) {
		t.Helper()
		s := newStation(t, "tcp", store)
		first, second := s.start(), s.startForClients()
		s.ann.join(first)
		s.bob.join(second)
		s.ann.want(sipmsg.StatusOK, s.ann.PrearrangedCall(site.Fire))
		invite := s.bob.gets(sipmsg.INVITE, "")
		assert.Contains(t, invite.Header.Get("Via"), "SIP/2.0/TCP "+second.Clients.String())
		s.bob.gets(sipmsg.ACK, "")
		s.bob.want(sipmsg.StatusOK, s.bob.Alert(site.Fire))
		assert.Contains(t, s.ann.gets(sipmsg.MESSAGE, "alert-ind").Header.Get("Via"), "SIP/2.0/TCP "+first.Clients.String())
	})
}

func TestACallOutlivesOneOfTwoNodes(t *testing.T) {
	for name, callerLeaves := range map[string]bool{"the caller leaves": true, "the callee leaves": false} {
		t.Run(name, func(t *testing.T) {
			onBothDatabases(t, func(t *testing.T, store string) {
				t.Helper()
				s := newStation(t, "udp", store)
				first, second := s.start(), s.startForClients()
				s.ann.join(second)
				s.bob.join(second)
				invite := s.ann.PrivateCall(s.bob.ID)
				call := s.ann.want(sipmsg.StatusOK, invite)
				s.bob.gets(sipmsg.ACK, "")
				second.kill()
				s.ann.connect(first)
				s.bob.connect(first)
				require.NoError(t, s.ann.agent.Tell(invite.Ack(call))) // as for a repeat of the 200, if the first ACK has died with the node
				s.ann.want(sipmsg.StatusOK, s.ann.Alert(site.Fire))
				s.bob.gets(sipmsg.MESSAGE, "alert-ind")
				if callerLeaves {
					s.ann.hangUp(call)
					s.bob.gets(sipmsg.BYE, "")
				} else {
					s.bob.hangUp(s.bob.gets(sipmsg.INVITE, ""))
					s.ann.gets(sipmsg.BYE, "")
				}
			})
		})
	}
}

func TestNoTokenAndNoPasswordIsStoredOrLogged(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, store string) {
		t.Helper()
		s := newStation(t, "tcp", store)
		server := s.start("-log", "debug")
		s.ann.join(server)
		s.bob.connect(server)
		s.bob.Token += "-that-is-wrong"
		s.bob.want(sipmsg.StatusForbidden, site.LogIn(s.bob.Radio, mcx.MCPTT))
		server.kill()

		kept := readFiles(t, store, store+"-wal") + readRows(t, store) // the files have what was deleted too
		require.Contains(t, kept, string(s.ann.ID))
		for _, secret := range append(passwordOf(store), s.ann.Token, s.bob.Token) {
			assert.NotContains(t, kept, secret)
			assert.NotContains(t, server.log(), secret)
		}
	})
}

func passwordOf(store string) []string {
	if named, err := url.Parse(store); err == nil {
		if password, _ := named.User.Password(); password != "" {
			return []string{password}
		}
	}
	return nil
}

func isURL(store string) bool { return strings.HasPrefix(store, "postgres") }

func readFiles(t *testing.T, paths ...string) (text string) {
	t.Helper()
	for _, path := range paths {
		if !isURL(path) {
			data, err := os.ReadFile(path)
			require.NoError(t, err)
			text += string(data)
		}
	}
	return text
}

func readRows(t *testing.T, store string) string {
	t.Helper()
	db, _, err := database.Connect(store)
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.Close()) }()
	rows, err := db.QueryContext(t.Context(), "SELECT owner, id, value FROM mcx_rows")
	require.NoError(t, err)
	defer func() { assert.NoError(t, rows.Close()) }()
	var text strings.Builder
	for rows.Next() {
		var owner, id, value []byte
		require.NoError(t, rows.Scan(&owner, &id, &value))
		text.Write(slices.Concat(owner, id, value))
	}
	require.NoError(t, rows.Err())
	return text.String()
}

func execute(t *testing.T, store, statement string, args ...any) {
	t.Helper()
	db, _, err := database.Connect(store)
	require.NoError(t, err)
	_, err = db.ExecContext(t.Context(), statement, args...)
	require.NoError(t, errors.Join(err, db.Close()))
}

func TestADamagedRecordCostsOnlyItsOwner(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, store string) {
		t.Helper()
		s := newStation(t, "udp", store)
		server := s.start()
		for _, h := range []*handset{s.ann, s.bob, s.cat} {
			h.join(server)
		}
		require.NoError(t, server.Stop())
		execute(t, store, "UPDATE mcx_rows SET value = $1 WHERE owner = $2 AND value IS NOT NULL", []byte("{"), []byte(s.cat.ID.Key()))
		server.start()
		s.cat.want(sipmsg.StatusNotFound, s.cat.Alert(site.Fire))
		server.awaitLog(`level=ERROR msg="damaged record".*sip:cat@`)
		s.ann.want(sipmsg.StatusOK, s.ann.Alert(site.Fire))
		s.bob.gets(sipmsg.MESSAGE, "alert-ind")
		status, _ := server.get("/healthz")
		assert.Equal(t, http.StatusOK, status)
		_, metrics := server.get("/metrics")
		assert.Regexp(t, `\nmcx_store_errors_total [1-9]`, metrics)
		s.cat.want(sipmsg.StatusOK, site.LogIn(s.cat.Radio, mcx.MCPTT))
	})
}

func TestANewerStoreStopsTheServer(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, store string) {
		t.Helper()
		s := newStation(t, "udp", store)
		require.NoError(t, s.start().Stop())
		execute(t, store, "UPDATE mcx_store SET version = 99")
		before := readRows(t, store)
		_, err := process.Start(program(t), "-directory", s.directory, "-store", store)
		require.ErrorContains(t, err, "newer release")
		for _, password := range passwordOf(store) {
			assert.NotContains(t, err.Error(), password)
		}
		assert.Equal(t, before, readRows(t, store))
	})
}

func TestTheDefaultStoreIsAPrivateFileForTheFunctionsServed(t *testing.T) {
	t.Parallel()
	s := newStation(t, "udp", "")
	s.ann.join(s.start())
	s.startForClients()
	for _, name := range []string{"directory.participating-controlling.db", "directory.participating-controlling.db-wal", "directory.participating.db"} {
		info, err := os.Stat(filepath.Join(s.folder, name))
		require.NoError(t, err)
		assert.Equal(t, fs.FileMode(0o600), info.Mode(), name)
	}
}

func TestAStoreThatCannotBeMadeStopsTheServer(t *testing.T) {
	t.Parallel()
	o := options{directory: writeFile(t, `{"psi": "`+psi+`"}`), clients: "127.0.0.1:0"}
	require.NoError(t, os.Mkdir(o.storeName(), 0o700)) // a folder's mode would not stop root
	err := run(t.Context(), o, io.Discard, io.Discard)
	require.ErrorContains(t, err, "-store")
	require.ErrorContains(t, err, o.storeName())

	o.store = "postgres://mcx:hunter2@127.0.0.1:port/mcx"
	err = run(t.Context(), o, io.Discard, io.Discard)
	require.ErrorContains(t, err, "-store")
	assert.NotContains(t, err.Error(), "hunter2")
}
