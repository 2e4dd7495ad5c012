package node

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

const (
	probeEvery  = 100 * time.Millisecond // while the store fails
	reportEvery = 10 * time.Second       // of a store that goes on failing, or fails again and again
)

// An outage lasts from an error of the store until a write succeeds. A read would not do, since a full disk allows that.
type outage struct {
	on      atomic.Bool
	certain atomic.Bool // a probe has failed too
	errors  atomic.Int64

	// These belong to the goroutine of Serve.
	probed, reported time.Time
	logged           bool // the log's last word is that the store fails
	refused          int  // requests, since that
}

// StoreFails reports whether the store has failed, and has taken no write since.
func (n *Node) StoreFails() bool { return n.outage.on.Load() }

// StoreErrors counts the calls of the host that have failed, and the records that it could not read.
func (n *Node) StoreErrors() int64 { return n.outage.errors.Load() }

// noteError takes the error of one of the host's calls.
func (n *Node) noteError(err error) {
	o := &n.outage
	o.errors.Add(1)
	if isOneRecord(err) {
		if n.damages.isDue() {
			n.logRecord(err)
		}
		return
	}
	o.on.Store(true)
	if time.Since(o.reported) >= reportEvery && !errors.Is(err, context.Canceled) {
		n.log.Error("the store fails", "refused", o.refused, "error", err)
		o.reported, o.logged, o.refused = time.Now(), true, 0
	}
}

// isOneRecord reports whether an error is that of a record which cannot be read, in a store that works.
func isOneRecord(err error) bool {
	return errors.Is(err, host.ErrNewer) || errors.Is(err, mcx.ErrMalformed)
}

func (n *Node) logRecord(err error) {
	if errors.Is(err, host.ErrNewer) {
		n.log.Error("record of a newer release", "error", err)
	} else {
		n.log.Error("damaged record", "error", err)
	}
}

// isOutage reports whether a record is that of a request which the store has failed.
func isOutage(r host.Record) bool {
	return r.Err != nil && r.Request != nil && r.Outcome.Verdict.Status == sipmsg.StatusServiceUnavailable && !isOneRecord(r.Err)
}

// tick has the host fire its timers, unless it is still at that. In an outage it first tries the store.
func (n *Node) tick() {
	o := &n.outage
	probes := o.on.Load()
	if n.ticking || probes && time.Since(o.probed) < probeEvery {
		return
	}
	n.ticking = true
	var err error
	do := func(ctx context.Context, now time.Time) error {
		if probes {
			err = n.probe(ctx)
			o.certain.Store(err != nil)
		}
		if err == nil {
			err = n.host.Tick(ctx, now)
		} else {
			_ = n.host.Tick(ended, now) // for the refusals that it keeps by itself
		}
		return err
	}
	n.call(call{do: do, done: func() {
		if n.ticking = false; probes {
			n.noteProbe(err)
		}
	}})
}

// probe deletes a value that never exists, which is a write like any other.
func (n *Node) probe(ctx context.Context) error {
	key := procedure.Key{Owner: "probe", Kind: "server.probe"}
	return n.config.Host.Store.Update(ctx, key.Owner, func(tx host.Tx) error { return tx.Put(key, nil, time.Time{}) })
}

func (n *Node) noteProbe(err error) {
	o := &n.outage
	if o.probed = time.Now(); err != nil && !isOneRecord(err) {
		return
	}
	if o.on.Store(false); o.logged {
		n.log.Warn("the store works again", "refused", o.refused)
		o.logged, o.refused = false, 0
	}
}

// ended is a context with which the host answers 503 at once.
var ended = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

// deliver gives the host a message. While the store is known to fail a request does not wait for it, or
// a database that has gone silent would leave all but the first few with no answer.
func (n *Node) deliver(ctx context.Context, now time.Time, e host.Envelope) error {
	if n.outage.certain.Load() && e.Message.Method != "" && e.Message.Method != sipmsg.ACK {
		ctx = ended
	}
	return n.host.Receive(ctx, now, e)
}
