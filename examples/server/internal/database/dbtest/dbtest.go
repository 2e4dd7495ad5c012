// Package dbtest gives tests an empty database of each kind.
package dbtest

import (
	"crypto/rand"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/database"
)

// Each runs a test for SQLite and for PostgreSQL. Each call of empty returns the name of a new store.
func Each(t *testing.T, test func(t *testing.T, empty func(*testing.T) string)) {
	t.Helper()
	t.Run("SQLite", func(t *testing.T) { test(t, SQLite) })
	t.Run("PostgreSQL", func(t *testing.T) { test(t, PostgreSQL) })
}

// SQLite returns the name of a file that does not exist yet.
func SQLite(t *testing.T) string {
	t.Helper()
	return filepath.Join(t.TempDir(), "a store?#%.db")
}

// PostgreSQL returns the URL of a new schema in the database that MCX_STORE names. Without that it skips the test.
func PostgreSQL(t *testing.T) string {
	t.Helper()
	server := os.Getenv("MCX_STORE")
	if server == "" {
		t.Skip("MCX_STORE names no PostgreSQL database")
	}
	db, _, err := database.Connect(server)
	require.NoError(t, err)
	schema := "test_" + strings.ToLower(rand.Text())
	_, err = db.ExecContext(t.Context(), "CREATE SCHEMA "+schema)
	require.NoError(t, err)
	t.Cleanup(func() {
		_, err := db.Exec("DROP SCHEMA " + schema + " CASCADE") //nolint:noctx // the test's context has ended
		assert.NoError(t, err)
		assert.NoError(t, db.Close())
	})
	named, err := url.Parse(server)
	require.NoError(t, err)
	query := named.Query()
	query.Set("search_path", schema)
	named.RawQuery = query.Encode()
	return named.String()
}
