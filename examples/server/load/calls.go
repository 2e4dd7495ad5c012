package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/sipmsg"
)

// callers take turns, since one user may have only so many calls.
const callers = 1000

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
	invite, err := b.readInvite()
	if err != nil {
		return err
	}
	for n := range callers {
		own, err := sipmsg.Parse(asCaller(invite, n))
		if err != nil {
			return err
		}
		p.invites = append(p.invites, own)
	}
	directory := filepath.Join(b.folder, "directory.json")
	if err := addCallers(directory); err != nil {
		return err
	}
	if err := b.start(directory); err != nil {
		return err
	}
	p.radio.Connect(b.server.Clients)
	p.controlling.Connect(b.server.Clients)
	return b.measure(ctx, p)
}

func (b *bench) readInvite() ([]byte, error) {
	name := "private.sip"
	if *refusals {
		name = "refused.sip"
	}
	return os.ReadFile(filepath.Join(b.folder, name))
}

// asCaller puts a caller's identities in place of those of the demo's first user. They
// are in no body, so its length stays right.
func asCaller(text []byte, n int) []byte {
	return []byte(strings.NewReplacer("sip:engine7@", fmt.Sprintf("sip:caller%d@", n), "sip:radio7@", fmt.Sprintf("sip:caller%d@", n)).Replace(string(text)))
}

// addCallers gives the directory a copy of its first user for each caller.
func addCallers(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var root map[string]json.RawMessage
	var users []json.RawMessage
	if err := errors.Join(json.Unmarshal(data, &root), json.Unmarshal(root["users"], &users)); err != nil || len(users) == 0 {
		return errors.Join(errors.New("the demo has no users"), err)
	}
	for n := range callers {
		users = append(users, asCaller(users[0], n))
	}
	if root["users"], err = json.Marshal(users); err != nil {
		return err
	}
	if data, err = json.Marshal(root); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o600)
}

func asEmergency(invite sipmsg.Message) *sipmsg.Message {
	const after, indicator = "</session-type>", `<emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>`
	invite.Body = []byte(strings.Replace(string(invite.Body), after, after+indicator, 1))
	return &invite
}

// measure makes the attempts, prints a line each 5 s, and fails if any is lost.
func (b *bench) measure(ctx context.Context, p *parties) error {
	start := time.Now()
	sent := make(chan error, 1)
	go func() { sent <- p.attempt(ctx) }()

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
