package memhost_test

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/procedure"
)

// A byteStore keeps only JSON, as a database does. With it a world tests what package host does with a store that
// lasts, fails or is damaged.
type byteStore struct {
	memhost.Store
	// commits is asked after each transaction's work, and may fail it.
	commits func() error
	// onPut sees each value that is put.
	onPut func(procedure.Key, []byte)
}

var errDown = errors.New("the database is down")

func (s *byteStore) Update(ctx context.Context, owner identity.Key, f func(host.Tx) error) error {
	return s.Store.Update(ctx, owner, func(tx host.Tx) error {
		if err := f(byteTx{tx, s}); err != nil || s.commits == nil {
			return err
		}
		return s.commits()
	})
}

type byteTx struct {
	host.Tx
	store *byteStore
}

func (tx byteTx) Put(key procedure.Key, value json.Marshaler, until time.Time) error {
	if value == nil {
		return tx.Tx.Put(key, nil, until)
	}
	data, err := value.MarshalJSON()
	if err != nil {
		return err
	}
	if tx.store.onPut != nil {
		tx.store.onPut(key, data)
	}
	return tx.Tx.Put(key, json.RawMessage(data), until)
}

// dump returns all that the first host has stored.
func (w *world) dump() map[procedure.Key]string {
	all, store := map[procedure.Key]string{}, &w.stores[0].Store
	keys := store.Keys()
	require.NoError(w.t, store.Update(context.Background(), "", func(tx host.Tx) error {
		for _, key := range keys {
			value, _ := tx.Get(key)
			data, _ := value.MarshalJSON()
			all[key] = string(data)
		}
		return nil
	}))
	return all
}

func (w *world) stored(kind procedure.Kind) map[procedure.Key]string {
	all := w.dump()
	maps.DeleteFunc(all, func(key procedure.Key, _ string) bool { return key.Kind != kind })
	return all
}

func (w *world) overwrite(key procedure.Key, text string) {
	require.NoError(w.t, w.stores[0].Store.Update(context.Background(), "", func(tx host.Tx) error {
		return tx.Put(key, json.RawMessage(text), w.now.Add(40*time.Hour))
	}))
}

// restart puts a new host in place of the first, with another directory unless that is nil.
func (w *world) restart(dir *directory.Directory) {
	if dir != nil {
		w.configs[0].Directory = dir
	}
	w.hosts[0] = memhost.NewOn(w.configs[0], &w.stores[0].Store)
}

// tickAWhile is what a program does, whether or not a timer is due.
func (w *world) tickAWhile() {
	for range 5 {
		w.hosts[0].Tick(w.now)
		w.settle()
	}
}

func (w *world) clearInboxes() {
	for _, r := range w.radios() {
		r.inbox = nil
	}
}
