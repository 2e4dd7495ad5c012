package simulation

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/procedure"
)

// A store is one in memory. Unless its host forgets, it keeps only bytes, as a database does.
type store struct {
	memhost.Store
	day *day

	// died means that the host has, just after a commit. What it goes on to do has no effect.
	died bool
}

var errDied = errors.New("the host has died")

func (s *store) Update(ctx context.Context, owner identity.Key, f func(host.Tx) error) error {
	switch {
	case s.died:
		return errDied
	case s.day.hosting == inMemory:
		return s.Store.Update(ctx, owner, f)
	}
	var bytes bytesTx
	err := s.Store.Update(ctx, owner, func(tx host.Tx) error {
		bytes.Tx = tx
		return f(&bytes)
	})
	if s.died = err == nil && bytes.wrote && owner != "host" && s.day.hosting == crashing && !s.day.calm && s.day.chance(3); s.died {
		s.day.tally.fault("crash after a commit")
	}
	return err
}

type bytesTx struct {
	host.Tx
	wrote bool
}

func (t *bytesTx) Put(key procedure.Key, value json.Marshaler, until time.Time) error {
	if t.wrote = true; value == nil {
		return t.Tx.Put(key, nil, until)
	}
	data, err := value.MarshalJSON()
	return errors.Join(err, t.Tx.Put(key, json.RawMessage(data), until))
}
