package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/process"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// The run of kills. Half of the radios use each of two nodes. The one that is killed is also the only way to the
// controlling function. Each radio logs in and affiliates. Then it raises an alert, makes a private call, ends it,
// and cancels the alert. Every request must get 2xx, and all that follows from it must reach every radio that it is for.

const (
	crews, crewSize = 50, 10
	betweenKills    = time.Second // at most, from a start to the next kill
)

// A duty is a day of such radios.
type duty struct {
	site.Site
	agents [2]*phone.Agent

	mu    sync.Mutex
	heard map[news]bool
	due   []news
	calls map[string]identity.URI // the caller, by the callee's Call-ID
}

// News is what a radio must hear.
type news struct {
	at    identity.URI // its public identity
	what  string
	about identity.URI
}

func (d *duty) answer(agent int, request *sipmsg.Message) {
	if request.Method == sipmsg.ACK {
		return
	}
	_ = d.agents[agent].Tell(mcxtest.Radio{PublicID: request.RequestURI}.Respond(request, sipmsg.StatusOK)) // the server repeats its request
	parts, _ := request.Parts()
	info, _ := mcpttinfo.Find(parts, mcx.MCPTT)
	d.mu.Lock()
	defer d.mu.Unlock()
	n := news{request.RequestURI, string(request.Method), d.calls[request.Header.Get("Call-ID")]}
	switch {
	case request.Method == sipmsg.NOTIFY:
		if status, err := registration.ReadStatus(request, nil); err != nil || len(status.Entries) == 0 || !status.Has(status.Entries[0].ID) {
			return
		}
	case info == nil:
	case request.Method == sipmsg.INVITE:
		n.about, _ = info.CallingUser.Get()
		d.calls[request.Header.Get("Call-ID")] = n.about
	case request.Method == sipmsg.MESSAGE:
		n.about, _ = info.CallingUser.Get()
		if alert, _ := info.Alert.Get(); !alert {
			n.what = "end of the alert"
		}
	}
	d.heard[n] = true
}

func (d *duty) expect(all ...news) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.due = append(d.due, all...)
}

// await returns what is still missing after the time that SIP allows two hops.
func (d *duty) await(ctx context.Context, all []news) (missing []news) {
	for end := time.Now().Add(2 * transactionLimit); ; time.Sleep(100 * time.Millisecond) {
		missing = nil
		d.mu.Lock()
		for _, n := range all {
			if !d.heard[n] {
				missing = append(missing, n)
			}
		}
		d.mu.Unlock()
		if missing == nil || time.Now().After(end) || ctx.Err() != nil {
			return missing
		}
	}
}

func (d *duty) comeOnDuty(ctx context.Context, i int) error {
	r := d.Radios[i]
	for _, request := range []mcxtest.Draft{site.LogIn(r, mcx.MCPTT), site.Watch(r, registration.OfAffiliations), site.Affiliate(r, d.Groups[i/crewSize])} {
		if _, err := succeed(ctx, d.agents[i%2], request); err != nil {
			return err
		}
	}
	affiliated := news{at: r.PublicID, what: "NOTIFY"}
	d.expect(affiliated)
	d.await(ctx, []news{affiliated})
	return nil
}

func (d *duty) work(ctx context.Context, i int) error {
	r, agent, crew := d.Radios[i], d.agents[i%2], i/crewSize
	tell := func(request mcxtest.Draft, what string) error {
		if _, err := succeed(ctx, agent, request); err != nil {
			return err
		}
		var all []news
		for _, member := range d.Radios[crew*crewSize:][:crewSize] {
			if member.ID != r.ID {
				all = append(all, news{member.PublicID, what, r.ID})
			}
		}
		d.expect(all...)
		d.await(ctx, all)
		return nil
	}
	if err := tell(r.Alert(d.Groups[crew]), "MESSAGE"); err != nil {
		return err
	}
	callee := d.Radios[(i+1)%len(d.Radios)]
	call := r.PrivateCall(callee.ID)
	ok, err := succeed(ctx, agent, call)
	if err != nil {
		return err
	}
	time.Sleep(time.Second)
	if _, err := succeed(ctx, agent, r.Request(sipmsg.BYE).Within(ok)); err != nil {
		return err
	}
	d.expect(news{callee.PublicID, "INVITE", r.ID}, news{callee.PublicID, "BYE", r.ID})
	return tell(r.CancelAlert(d.Groups[crew]), "end of the alert")
}

// forEach starts each radio's part in turn, spread over some time, and waits for all.
func (d *duty) forEach(ctx context.Context, over time.Duration, part func(context.Context, int) error) error {
	errs := make([]error, len(d.Radios))
	var running sync.WaitGroup
	for _, i := range rand.Perm(len(d.Radios)) {
		running.Go(func() { errs[i] = part(ctx, i) })
		time.Sleep(over / time.Duration(len(d.Radios)))
	}
	running.Wait()
	return errors.Join(errs...)
}

func newDuty() (d *duty, err error) {
	d = &duty{Site: site.Site{Network: "udp"}, heard: map[news]bool{}, calls: map[string]identity.URI{}}
	if d.Peers, d.Controlling, err = process.FreeAddresses(); err != nil {
		return nil, err
	}
	for i := range d.agents {
		if d.agents[i], err = phone.NewAgent("udp", func(request *sipmsg.Message) { d.answer(i, request) }); err != nil {
			return nil, err
		}
		d.agents[i].IsCore = true
	}
	for i := range crews * crewSize {
		if d.Radios = append(d.Radios, d.Radio(fmt.Sprint("radio", i), d.agents[i%2].Host())); i < crews {
			d.Groups = append(d.Groups, mcxtest.ID(fmt.Sprint("crew", i)))
		}
	}
	return d, nil
}

func (b *bench) killOften(ctx context.Context) (err error) {
	d, err := newDuty()
	if err != nil {
		return err
	}
	path, err := d.Write(b.folder)
	if err == nil {
		err = b.start(path, "-listen-peers", d.Peers.String(), "-listen-controlling", d.Controlling.String())
	}
	if err != nil {
		return err
	}
	other, err := process.Start(b.program, b.flags...)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, other.Stop()) }()
	d.agents[0].Connect(b.server.Clients)
	d.agents[1].Connect(other.Clients)

	var killed atomic.Int64
	crashes, start, length := make(chan error, 1), time.Now(), time.Duration(*kills)*betweenKills*6/10
	go func() {
		var err error
		for ; killed.Load() < int64(*kills) && err == nil && ctx.Err() == nil; killed.Add(1) {
			time.Sleep(rand.N(betweenKills))
			err = b.crash()
		}
		crashes <- err
	}()
	err = errors.Join(d.forEach(ctx, length/4, d.comeOnDuty), d.forEach(ctx, length*3/4, d.work))
	during := killed.Load()
	err = errors.Join(err, <-crashes)
	missing := d.await(ctx, d.due)
	fmt.Printf("%d kills in %.0f s, %d of them while the radios were at work; %d requests repeated; %d of %d things to hear are missing\n",
		killed.Load(), time.Since(start).Seconds(), during, d.agents[0].Repeats.Load()+d.agents[1].Repeats.Load(), len(missing), len(d.due))
	if len(missing) > 0 {
		err = errors.Join(err, fmt.Errorf("missing: %v", missing[:min(len(missing), 10)]))
	}
	return err
}
