package storetest

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

func putAndDelete(one, other node) {
	k := key("ann", "call", "1")
	for _, value := range []string{"first", strings.Repeat("long", 100_000), ""} {
		before := other.get(k)
		want(one, "the value before the change", one.get(k), before)
		if value == "" {
			one.put(k, nil, forever)
		} else {
			one.put(k, text(value), forever)
		}
		want(one, "the value", one.get(k), value)
		want(one, "the value at the other node", other.get(k), value)
	}
	one.put(k, nil, forever) // what is not there can be deleted
}

func ownChanges(one, _ node) {
	a, b, c := key("ann", "call", "a"), key("ann", "call", "b"), key("ann", "call", "c")
	one.put(a, text("old"), forever)
	one.put(c, text("old"), forever)
	var value string
	var all []string
	var at time.Time
	one.update("ann", func(tx host.Tx) error {
		errs := [4]error{errors.Join(tx.Put(a, nil, forever), tx.Put(b, text("first"), forever), tx.Put(b, text("new"), forever), tx.SetTimer(a, start))}
		value, errs[1] = textOf(tx.Get(b))
		all, errs[2] = textsOf(tx.List("ann", "call"))
		at, errs[3] = tx.Timer(a)
		return errors.Join(errs[:]...)
	})
	want(one, "the value", value, "new")
	want(one, "the list", all, []string{fmt.Sprint(b, "new"), fmt.Sprint(c, "old")})
	want(one, "the list after the commit", one.list(a), all)
	want(one, "the timer", at.UTC(), start)
}

func lists(one, other node) {
	ids := []string{"", "10", "9", "B", "a", "a b", "é"} // by their bytes
	for i := range 1000 {
		ids = append(ids, fmt.Sprintf("ü%04d", i))
	}
	want(one, "an empty list", other.list(key("fire", "leg", "")), nil)
	var all []string
	for _, id := range ids {
		all = append(all, fmt.Sprint(key("fire", "leg", id), "in"))
	}
	one.update("fire", func(tx host.Tx) error {
		err := errors.Join(tx.Put(key("fire", "legs", ""), text("out"), forever), tx.Put(key("fir", "eleg", ""), text("out"), forever), tx.SetTimer(key("fire", "leg", "timer"), start))
		for i := range ids {
			err = errors.Join(err, tx.Put(key("fire", "leg", ids[len(ids)-1-i]), text("in"), forever))
		}
		return err
	})
	for _, n := range []node{other, one} {
		want(n, "one of many", n.get(key("fire", "leg", "ü0500")), "in")
		want(n, "none of many", n.get(key("fire", "leg", "none")), "")
		want(n, "one of their timers", n.timer(key("fire", "leg", "timer")), start)
		want(n, "the list", n.list(key("fire", "leg", "")), all)
	}
}

func anyKey(one, other node) {
	var long []byte // which no index can compress
	for i := range 5000 {
		long = strconv.AppendInt(long, int64(i*i*i%9973), 36)
	}
	texts := []string{"a", "A", "a ", "a\x00b", "\xff\xfe", "'; --", "%", "?", "$1", string(long)}
	for i, s := range texts {
		one.put(key(s, s, s), text(strconv.Itoa(i)), forever)
		one.setTimer(key(s, s, s), start.Add(time.Duration(i)*time.Second))
	}
	var keys []procedure.Key
	for i, s := range texts {
		keys = append(keys, key(s, s, s))
		want(one, "the list", other.list(keys[i]), []string{fmt.Sprint(keys[i], strconv.Itoa(i))})
	}
	want(one, "the timers", other.due(start.Add(time.Hour), 100), keys)
}

func rollBack(one, other node) {
	k, index, failure := key("ann", "call", ""), key("bob", "index", "ann"), errors.New("a failure")
	one.put(k, text("old"), forever)
	err := one.store.Update(one.Context(), "ann", func(tx host.Tx) error {
		return errors.Join(failure, tx.Put(k, text("new"), forever), tx.Put(index, text("new"), forever), tx.SetTimer(k, start))
	})
	want(one, "Update returns the error", errors.Is(err, failure), true)
	for _, n := range []node{one, other} {
		want(n, "the values", []string{n.get(k), n.get(index)}, []string{"old", ""})
		want(n, "the timers", n.due(start, 10), nil)
	}
}

func timers(one, other node) {
	a, b, c, far := key("ann", "call", "a"), key("bob", "call", "b"), key("ann", "call", "c"), time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)
	one.setTimer(a, start.Add(time.Microsecond))
	one.setTimer(b, start)
	one.setTimer(c, far)
	one.put(a, text("value"), forever)
	one.put(b, nil, forever)
	want(one, "the times", []time.Time{other.timer(a), other.timer(c)}, []time.Time{start.Add(time.Microsecond), far})
	want(one, "too early", other.due(start.Add(-time.Microsecond), 10), nil)
	want(one, "on time", other.due(start, 10), []procedure.Key{b})
	want(one, "up to the limit", other.due(start.Add(time.Hour), 1), []procedure.Key{b})
	want(one, "still due", one.due(start.Add(time.Hour), 10), []procedure.Key{b, a})
	other.setTimer(a, forever)
	other.setTimer(b, far)
	want(one, "after they are set again", one.due(start.Add(time.Hour), 10), nil)
	want(one, "a timer that is stopped", one.timer(a), forever)
	want(one, "its value", one.get(a), "value")
}

func expiry(one, other node) {
	gone, renewed, later := key("ann", "answer", "gone"), key("ann", "answer", "renewed"), key("ann", "answer", "later")
	one.update("bob", func(tx host.Tx) (err error) {
		for i := range 2500 {
			err = errors.Join(err, tx.Put(key("bob", "answer", strconv.Itoa(i)), text("value"), start.Add(-time.Second)))
		}
		return err
	})
	one.put(gone, text("value"), start)
	one.put(renewed, text("value"), start)
	one.put(renewed, text("value"), forever)
	one.put(later, text("value"), start.Add(time.Second))
	one.setTimer(gone, start)
	want(one, "the timer behind them", other.due(start, 10), []procedure.Key{gone})
	for _, n := range []node{one, other} {
		want(n, "what is left", n.list(gone), []string{fmt.Sprint(later, "value"), fmt.Sprint(renewed, "value")})
		want(n, "what is left of many", n.list(key("bob", "answer", "")), nil)
	}
}

func isolation(one, other node) {
	const workers, each = 8, 25
	k := key("fire", "count", "")
	var running sync.WaitGroup
	for i := range workers {
		running.Go(func() {
			for range each {
				[]node{one, other}[i%2].update("fire", func(tx host.Tx) error {
					count, err := textOf(tx.Get(k))
					legs, unlisted := tx.List("fire", "leg")
					return errors.Join(err, unlisted, tx.Put(k, text(count+"I"), forever), tx.Put(key("fire", "leg", strconv.Itoa(len(legs))), text("in"), forever))
				})
			}
		})
	}
	running.Wait()
	want(one, "the count", len(one.get(k)), workers*each)
	want(one, "the length of the list", len(other.list(key("fire", "leg", ""))), workers*each)
}

func parallel(one, _ node) {
	ctx, cancel := context.WithTimeout(one.Context(), 30*time.Second)
	defer cancel()
	arrived := map[identity.Key]chan struct{}{"ann": make(chan struct{}), "bob": make(chan struct{})}
	var running sync.WaitGroup
	for owner, partner := range map[identity.Key]identity.Key{"ann": "bob", "bob": "ann"} {
		arrive := sync.OnceFunc(func() { close(arrived[owner]) })
		running.Go(func() {
			one.update(owner, func(tx host.Tx) error {
				arrive()
				select {
				case <-arrived[partner]:
					return tx.Put(key(string(owner), "call", ""), text("value"), forever)
				case <-ctx.Done():
					return errors.New("the other owner's transaction has not begun")
				}
			})
		})
	}
	running.Wait()
}

func indexes(one, other node) {
	index := key("sip:chief@mc.example", "holder", "")
	var all []string
	for i, n := range []node{one, other, one} {
		k := key(string(index.Owner), "holder", strconv.Itoa(i))
		n.update(identity.Key(k.ID), func(tx host.Tx) error { return tx.Put(k, text("in"), forever) })
		all = append(all, fmt.Sprint(k, "in"))
		for _, reader := range []node{one, other} {
			var seen []string
			reader.update("", func(tx host.Tx) (err error) {
				seen, err = textsOf(tx.List(index.Owner, index.Kind))
				return err
			})
			want(one, "the index", seen, all)
		}
	}
}
