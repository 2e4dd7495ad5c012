package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/process"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// transactionLimit is how long a radio waits for a response (RFC 3261 17.1.2.2).
const transactionLimit = 64 * phone.T1

// A fleet is many radios on one socket. Each answers every request with 200.
type fleet struct {
	*phone.Agent
	site.Site

	mu   sync.Mutex
	seen map[sipmsg.Method]map[identity.URI]time.Time // when each radio first got such a request
}

// startFleet starts the server as both functions, with so many radios in one group. A NOTIFY
// is noted only if it says that its radio is affiliated.
func (b *bench) startFleet(radios int, onDuty bool) (f *fleet, err error) {
	f = &fleet{Site: site.Site{Network: *network, Groups: []identity.URI{site.Fire}, OnDuty: onDuty}}
	f.forget()
	if f.Agent, err = phone.NewAgent(*network, f.answer); err != nil {
		return nil, err
	}
	f.IsCore = true
	if f.Peers, f.Controlling, err = process.FreeAddresses(); err != nil {
		return nil, err
	}
	for n := range radios {
		f.Radios = append(f.Radios, f.Radio(fmt.Sprint("radio", n), f.Host()))
	}
	path, err := f.Write(b.folder)
	if err != nil {
		return nil, err
	}
	if err := b.start(path, "-listen-peers", f.Peers.String(), "-listen-controlling", f.Controlling.String()); err != nil {
		return nil, err
	}
	f.Connect(b.server.Clients)
	return f, nil
}

func (f *fleet) answer(request *sipmsg.Message) {
	arrived, counts := time.Now(), true
	if request.Method != sipmsg.ACK {
		_ = f.Tell(mcxtest.Radio{PublicID: request.RequestURI}.Respond(request, sipmsg.StatusOK)) // the server repeats its request
	}
	if request.Method == sipmsg.NOTIFY {
		status, err := registration.ReadStatus(request, nil)
		counts = err == nil && status.Has(site.Fire)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if seen := f.seen[request.Method]; counts && seen != nil && seen[request.RequestURI].IsZero() {
		seen[request.RequestURI] = arrived
	}
}

func (f *fleet) forget() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.seen = map[sipmsg.Method]map[identity.URI]time.Time{sipmsg.INVITE: {}, sipmsg.ACK: {}, sipmsg.NOTIFY: {}}
}

// await waits until so many radios have had a request, and returns how long each took since the start.
func (f *fleet) await(ctx context.Context, method sipmsg.Method, radios int, start time.Time) (delays []time.Duration, err error) {
	for ; len(delays) < radios; time.Sleep(20 * time.Millisecond) {
		if ctx.Err() != nil {
			return delays, fmt.Errorf("%d of %d radios have had no %s", radios-len(delays), radios, method)
		}
		delays = delays[:0]
		f.mu.Lock()
		for _, at := range f.seen[method] {
			delays = append(delays, at.Sub(start))
		}
		f.mu.Unlock()
	}
	return delays, nil
}

func (f *fleet) succeed(ctx context.Context, d mcxtest.Draft) error {
	_, err := succeed(ctx, f.Agent, d)
	return err
}

func succeed(ctx context.Context, a *phone.Agent, d mcxtest.Draft) (*sipmsg.Message, error) {
	ctx, cancel := context.WithTimeout(ctx, transactionLimit)
	defer cancel()
	response, err := a.Ask(ctx, d)
	if err == nil && !response.Status.IsSuccess() {
		err = fmt.Errorf("the %s has got %v %s", d.Method, response.Status, response.Header.Get("Warning"))
	}
	return response, err
}

// callGroup is the run of one call to a large group.
func (b *bench) callGroup(ctx context.Context) error {
	f, err := b.startFleet(*members+1, true)
	if err != nil {
		return err
	}
	b.awaitCalm(ctx)
	ctx, cancel := context.WithTimeout(ctx, transactionLimit)
	defer cancel()
	start := time.Now()
	if err := f.succeed(ctx, f.Radios[0].PrearrangedCall(site.Fire)); err != nil {
		return err
	}
	fmt.Println("the caller has its 200 after", time.Since(start).Round(time.Millisecond))
	for _, method := range []sipmsg.Method{sipmsg.INVITE, sipmsg.ACK} {
		delays, err := f.await(ctx, method, *members, start)
		fmt.Printf("%d of %d members have their %s: %s\n", len(delays), *members, method, spread(delays))
		if err != nil {
			return err
		}
	}
	return nil
}

// logIn is the run in which all radios log in, subscribe and affiliate at once.
func (b *bench) logIn(ctx context.Context) error {
	f, err := b.startFleet(*logIns, false)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 3*transactionLimit)
	defer cancel()
	start, failures, underWay := time.Now(), make(chan error, *logIns), make(chan struct{}, cmp.Or(*atOnce, *logIns))
	for _, r := range f.Radios {
		underWay <- struct{}{}
		go func() {
			failures <- f.comeOnDuty(ctx, r)
			<-underWay
		}()
	}
	var failure error
	for range f.Radios {
		if err := <-failures; err != nil {
			failure = err
		}
	}
	delays, err := f.await(ctx, sipmsg.NOTIFY, *logIns, start)
	fmt.Printf("%d of %d radios have heard that they are affiliated: %s; %d requests repeated\n", len(delays), *logIns, spread(delays), f.Repeats.Load())
	if err = errors.Join(failure, err); err != nil || !*restart {
		return err
	}
	start = time.Now()
	if err := b.crash(); err != nil {
		return err
	}
	err = f.succeed(ctx, site.Watch(f.Radios[0], registration.OfAliases)) // which only a radio that is logged in may
	fmt.Println("from the kill to the first answer:", time.Since(start).Round(time.Millisecond))
	return err
}

func (f *fleet) comeOnDuty(ctx context.Context, r mcxtest.Radio) error {
	for _, d := range []mcxtest.Draft{site.LogIn(r, mcx.MCPTT), site.Watch(r, registration.OfAffiliations), site.Affiliate(r, site.Fire)} {
		if err := f.succeed(ctx, d); err != nil {
			return err
		}
	}
	return nil
}
