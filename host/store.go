package host

import (
	"context"
	"encoding/json"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// A Store keeps values and timers under keys. It needs to know nothing of what they mean.
type Store interface {
	// Update runs f atomically, and may run it again. If f returns an error, nothing has changed, and Update returns
	// that error. If Update returns nil, the changes last. An error is never "not found".
	//
	// Within f the owner's keys change only by f, as if no other Update of that owner ran at the same time. f may also
	// read and write other owners' keys, which are indexes: it reads what was last committed there, and the last
	// write wins. With the empty owner all keys are such.
	Update(ctx context.Context, owner identity.Key, f func(Tx) error) error
	// Due returns the keys whose timers are due, the earliest first, up to the limit. It also
	// deletes the values whose time is up.
	Due(ctx context.Context, now time.Time, limit int) ([]procedure.Key, error)
}

// A Tx is one [Store.Update]. It sees its own changes. A value that it returns is the one that was put, or
// that value's JSON as a [json.RawMessage]. Nobody changes a value, so a store may keep and share it.
type Tx interface {
	procedure.Reader
	// Put stores a value until a time, or with the zero time for ever. Nil deletes.
	Put(key procedure.Key, value json.Marshaler, until time.Time) error
	// SetTimer makes a key due at a time, until it is set again. The zero time stops it. A key's timer
	// and its value have nothing to do with each other.
	SetTimer(key procedure.Key, at time.Time) error
	// Timer returns that time, to the microsecond or better, or the zero time.
	Timer(key procedure.Key) (time.Time, error)
}
