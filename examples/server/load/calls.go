package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/sipmsg"
)

// makeCalls is the run of private calls, on the demo's directory.
func (b *bench) makeCalls(ctx context.Context) error {
	p, err := newParties()
	if err != nil {
		return err
	}
	radio, far := p.radio.Host(), p.controlling.Host()
	if err := phone.CopyDemo(*demo, b.folder, phone.Hosts{Controlling: far, Radio: radio, Console: far, Peer: far}); err != nil {
		return err
	}
	if p.invite, err = b.readInvite(); err != nil {
		return err
	}
	p.emergency = asEmergency(*p.invite)
	if err := b.start(filepath.Join(b.folder, "directory.json")); err != nil {
		return err
	}
	p.radio.Connect(b.server.Clients)
	p.controlling.Connect(b.server.Clients)
	return b.measure(ctx, p)
}

func (b *bench) readInvite() (*sipmsg.Message, error) {
	name := "private.sip"
	if *refusals {
		name = "refused.sip"
	}
	wire, err := os.ReadFile(filepath.Join(b.folder, name))
	if err != nil {
		return nil, err
	}
	return sipmsg.Parse(wire)
}

func asEmergency(invite sipmsg.Message) *sipmsg.Message {
	const after, indicator = "</session-type>", `<emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>`
	invite.Body = []byte(strings.Replace(string(invite.Body), after, after+indicator, 1))
	return &invite
}

// measure makes the attempts, prints a line each 5 s, and fails if any is lost.
func (b *bench) measure(ctx context.Context, p *parties) error {
	start, total := time.Now(), int64(float64(*rate)*duration.Seconds())
	sent := make(chan error, 1)
	go func() { sent <- p.attempt(ctx, total) }()

	fmt.Printf("%6s %10s %10s %10s %8s\n", "time", "attempts", "completed", "shed", "RSS MB")
	report := func() {
		fmt.Printf("%5.0fs %10d %10d %10d %8s\n", time.Since(start).Seconds(), p.attempts.Load(), p.completed(), p.shed.Load(), b.rss())
	}
	report()
	var err error
	tick, late := time.Tick(5*time.Second), time.After(*duration+10*time.Second)
	for sending := true; sending; {
		select {
		case <-tick:
			report()
		case err = <-sent:
			sending = false
		case <-late:
			err, sending = errors.New("the attempts could not be made at this rate"), false
		}
	}
	attempts, took := p.attempts.Load(), time.Since(start).Seconds()
	open := func() int64 { return max(attempts-p.completed()-p.shed.Load(), 0) }
	for end := time.Now().Add(10 * time.Second); open() > 0 && time.Now().Before(end); {
		time.Sleep(10 * time.Millisecond)
	}
	report()
	lost := open()
	fmt.Printf("%d attempts in %.1f s (%.0f a second), %.0f completed a second, %d lost, %d messages repeated\n",
		attempts, took, float64(attempts)/took, float64(p.completed())/took, lost, p.repeats.Load())

	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Println("INVITE to final response:", spread(p.delays))
	if *emergencies > 0 {
		fmt.Printf("%d of %d emergencies completed: %s\n", p.rescued.Load(), (attempts+int64(*emergencies)-1)/int64(*emergencies), spread(p.emergencyDelays))
	}
	if shed := p.shed.Load(); shed > 0 && *emergencies == 0 {
		err = errors.Join(err, fmt.Errorf("%d attempts were shed", shed))
	}
	if lost > 0 {
		err = errors.Join(err, errors.New("attempts were lost"))
	}
	return err
}
