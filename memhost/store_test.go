package memhost_test

import (
	"testing"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/host/storetest"
	"github.com/mcx/mcx/memhost"
)

func TestStore(t *testing.T) {
	storetest.Run(t, func(*testing.T) (host.Store, host.Store) {
		store := new(memhost.Store)
		return store, store
	})
}
