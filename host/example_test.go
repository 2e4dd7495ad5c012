package host_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

var (
	now = time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC)
	ann = mcxtest.NewRadio("ann")
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func annWith(token string) *directory.Directory {
	user := directory.User{Binding: procedure.Binding{ID: ann.ID}, AccessToken: optional.Of(mcpttinfo.NewToken(token))}
	return must(directory.New(directory.Config{Users: []directory.User{user}}))
}

func printStatus(e host.Envelope) { fmt.Println(e.Message.Status) }

var account = registration.Account{Service: mcx.MCPTT, User: ann.ID, Client: ann.ClientID, Server: ann.Server}

// fromAnn gives a request the headers that Ann's radio adds.
func fromAnn(request *procedure.Request) host.Envelope {
	d := ann.Request(request.Method)
	d.Header, d.Info = append(d.Header, request.Header...), request.Info
	for _, doc := range request.Documents {
		d = d.WithDocument(doc.Type, doc.Content)
	}
	return host.Envelope{Role: host.Client, Message: must(d.Encode()), Peer: host.Peer{Address: "192.0.2.7:5060"}}
}

func logIn() host.Envelope {
	return fromAnn(account.LogIn(ann.Token, registration.Settings{}, time.Hour))
}

// changeSettings is refused unless Ann is logged in.
func changeSettings() host.Envelope {
	return fromAnn(account.ChangeSettings(registration.Settings{}, time.Hour))
}

// A log-in is in the store, so another host knows of it.
func Example() {
	ctx := context.Background()
	config := host.Config{Store: new(memhost.Store), Directory: annWith(ann.Token), Send: printStatus}
	check(host.New(config).Receive(ctx, now, logIn()))
	check(host.New(config).Receive(ctx, now, changeSettings()))
	// Output:
	// 200 OK
	// 200 OK
}

// Ann's radio is stolen, so she gets a new token. That logs the radio off, and keeps it out.
func ExampleHost_SetDirectory() {
	ctx := context.Background()
	h := host.New(host.Config{Store: new(memhost.Store), Directory: annWith(ann.Token), Send: printStatus})
	check(h.Receive(ctx, now, logIn()))

	check(h.SetDirectory(ctx, now, annWith("a new token")))
	check(h.Receive(ctx, now, changeSettings()))
	check(h.Receive(ctx, now, logIn()))
	// Output:
	// 200 OK
	// 404 Not Found
	// 403 Forbidden
}

func ExampleHost_LogOff() {
	ctx := context.Background()
	h := host.New(host.Config{Store: new(memhost.Store), Directory: annWith(ann.Token), Send: printStatus})
	check(h.Receive(ctx, now, logIn()))

	check(h.LogOff(ctx, now, ann.ID, ann.ClientID))
	check(h.Receive(ctx, now, changeSettings()))
	// Output:
	// 200 OK
	// 404 Not Found
}

// An alert needs no call.
func ExampleHost_GroupState() {
	ctx, fire := context.Background(), mcxtest.ID("fire")
	dir := must(directory.New(directory.Config{
		Controlled: []directory.Group{{ID: fire, Document: group.New(fire, ann.ID), Alerts: []identity.URI{ann.ID}}},
	}))
	h := host.New(host.Config{Store: new(memhost.Store), Directory: dir})
	check(h.Start(ctx, now))

	state := must(h.GroupState(ctx, fire))
	fmt.Println(len(state.In), "in the call, and alerts of", state.Alerts)
	fmt.Println(h.EndCall(ctx, now, fire))
	// Output:
	// 0 in the call, and alerts of [sip:ann@mc.example]
	// there is no such call
}
