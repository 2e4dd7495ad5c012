// Package storetest is the contract of a [host.Store], as a test for your own.
//
//	func TestStore(t *testing.T) {
//		storetest.Run(t, func(t *testing.T) (host.Store, host.Store) {
//			url := newDatabase(t)
//			return open(t, url), open(t, url)
//		})
//	}
//
// It cannot pull a plug, so it does not show that a commit has reached the disk.
package storetest

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// Run checks each rule in a subtest. For each, open returns an empty store as two nodes see it. A store that
// cannot be shared among processes is returned twice.
func Run(t *testing.T, open func(*testing.T) (one, other host.Store)) {
	t.Helper()
	for _, rule := range []struct {
		name  string
		check func(one, other node)
	}{
		{"what is put is read, replaced and deleted", putAndDelete},
		{"a transaction sees its own changes", ownChanges},
		{"a list has one owner's kind, in order", lists},
		{"any text is a key", anyKey},
		{"an error changes nothing", rollBack},
		{"timers are due in order, until they are set again", timers},
		{"values expire", expiry},
		{"one owner's transactions do not mix", isolation},
		{"different owners run at the same time", parallel},
		{"other owners' keys can be written and read", indexes},
	} {
		t.Run(rule.name, func(t *testing.T) {
			one, other := open(t)
			rule.check(node{t, one}, node{t, other})
		})
	}
}

var (
	start   = time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC)
	forever time.Time
)

func key(owner, kind, id string) procedure.Key {
	return procedure.Key{Owner: identity.Key(owner), Kind: procedure.Kind(kind), ID: id}
}

// A text is a value that is not its own JSON.
type text string

func (t text) MarshalJSON() ([]byte, error) { return json.Marshal(string(t)) }

func textOf(value json.Marshaler, err error) (s string, _ error) {
	if value == nil || err != nil {
		return "", err
	}
	data, err := value.MarshalJSON()
	return s, errors.Join(err, json.Unmarshal(data, &s))
}

func textsOf(values []procedure.Change, err error) (all []string, _ error) {
	for _, c := range values {
		s, unread := textOf(c.Value, nil)
		all, err = append(all, fmt.Sprint(c.Key, s)), errors.Join(err, unread)
	}
	return all, err
}

type node struct {
	*testing.T
	store host.Store
}

func want[T any](n node, what string, got, wanted T) {
	n.Helper()
	if !reflect.DeepEqual(got, wanted) {
		n.Errorf("%s: got %.500v, want %.500v", what, got, wanted)
	}
}

func (n node) update(owner identity.Key, f func(host.Tx) error) {
	n.Helper()
	want(n, "the error of Update", n.store.Update(n.Context(), owner, f), nil)
}

func (n node) put(k procedure.Key, value json.Marshaler, until time.Time) {
	n.Helper()
	n.update(k.Owner, func(tx host.Tx) error { return tx.Put(k, value, until) })
}

func (n node) get(k procedure.Key) (s string) {
	n.Helper()
	n.update(k.Owner, func(tx host.Tx) (err error) {
		s, err = textOf(tx.Get(k))
		return err
	})
	return s
}

func (n node) list(k procedure.Key) (all []string) {
	n.Helper()
	n.update(k.Owner, func(tx host.Tx) (err error) {
		all, err = textsOf(tx.List(k.Owner, k.Kind))
		return err
	})
	return all
}

func (n node) setTimer(k procedure.Key, at time.Time) {
	n.Helper()
	n.update(k.Owner, func(tx host.Tx) error { return tx.SetTimer(k, at) })
}

func (n node) timer(k procedure.Key) (at time.Time) {
	n.Helper()
	n.update(k.Owner, func(tx host.Tx) (err error) {
		at, err = tx.Timer(k)
		return err
	})
	return at.UTC()
}

func (n node) due(now time.Time, limit int) []procedure.Key {
	n.Helper()
	keys, err := n.store.Due(n.Context(), now, limit)
	want(n, "the error of Due", err, nil)
	return append([]procedure.Key(nil), keys...)
}
