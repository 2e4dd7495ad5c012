package database_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/database"
	"github.com/mcx/mcx/examples/server/internal/database/dbtest"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/host/storetest"
)

// These are the tests of package sqlstore too, since the library's module has no drivers.

func open(t *testing.T, name string) *database.Store {
	t.Helper()
	store, err := database.Open(t.Context(), name)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	return store
}

func TestContract(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		storetest.Run(t, func(t *testing.T) (host.Store, host.Store) {
			name := empty(t)
			return open(t, name), open(t, name)
		})
	})
}
