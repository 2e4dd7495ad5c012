// Package dbtest gives tests an empty database of each kind.
package dbtest

import (
	"context"
	"crypto/rand"
	"errors"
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
	name, drop, err := NewSchema(t.Context(), server)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, drop()) })
	return name
}

// NewSchema makes one in the database at a postgres:// URL, and returns the URL that uses it.
func NewSchema(ctx context.Context, server string) (name string, drop func() error, err error) {
	named, err := url.Parse(server)
	if err != nil || !strings.HasPrefix(named.Scheme, "postgres") {
		return "", nil, errors.New("MCX_STORE is no postgres:// URL")
	}
	db, _, err := database.Connect(server)
	if err != nil {
		return "", nil, err
	}
	schema, query := "test_"+strings.ToLower(rand.Text()), named.Query()
	if _, err := db.ExecContext(ctx, "CREATE SCHEMA "+schema); err != nil {
		return "", nil, errors.Join(err, db.Close())
	}
	query.Set("search_path", schema)
	named.RawQuery = query.Encode()
	return named.String(), func() error {
		_, err := db.ExecContext(context.WithoutCancel(ctx), "DROP SCHEMA "+schema+" CASCADE")
		return errors.Join(err, db.Close())
	}, nil
}
