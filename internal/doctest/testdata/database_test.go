package shown

import (
	"context"
	"database/sql"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/host/sqlstore"
	"github.com/mcx/mcx/host/storetest"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

func TestAHostOnADatabase(t *testing.T) {
	t.Chdir(t.TempDir())
	var sent []sipmsg.Status
	send := func(e host.Envelope) { sent = append(sent, e.Message.Status) }
	ctx, dir, addresses := t.Context(), new(directory.Directory), map[host.Role]string{host.Client: "127.0.0.1:5060"}
	msg, from := mcxtest.NewRadio("ann").PrivateCall("sip:bob@mc.example").Build(t), host.Peer{Address: "127.0.0.1:5070", Reliable: true}
	// BLOCK docs/database.md Run it
	require.NoError(t, err)
	require.Equal(t, []sipmsg.Status{sipmsg.StatusNotFound}, sent)
	require.NoError(t, store.Close())
	require.NoError(t, db.Close())
}

func emptyDatabase(t *testing.T) string { return filepath.Join(t.TempDir(), "mcx.db") }

func openStore(t *testing.T, name string) host.Store {
	db, err := sql.Open("sqlite", name)
	require.NoError(t, err)
	store, err := sqlstore.Open(context.Background(), db, sqlstore.SQLite)
	require.NoError(t, err)
	t.Cleanup(func() { _, _ = store.Close(), db.Close() })
	return store
}

// BLOCK docs/database.md A store of your own
