package decide

import (
	"cmp"
	"reflect"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// ClientFacts are what the host knows of a client that it configures. The zero
// facts are those of an unknown user.
type ClientFacts struct {
	Now    time.Time
	Client Binding
	Seed   string // as in [LocationFacts]
}

// ConfigureClient makes the MESSAGE with which we configure one client's location
// reporting of our own accord (TS 24.282 17.2.2). There is no request, so the
// verdict is not for a reply.
func (p Policy) ConfigureClient(configuration *location.Configuration, facts ClientFacts) LocationResult {
	f := &fanOut{run: run{policy: p}, request: &LocationRequest{Configuration: configuration}}
	f.facts = LocationFacts{Now: facts.Now, Requester: facts.Client, Seed: facts.Seed}
	if err := f.request.unfit(true); err != nil {
		return LocationResult{Verdict: p.Refusal(err)}
	}
	if !configureClient.follow(&f.run, f) {
		return LocationResult{Verdict: f.Verdict}
	}
	f.record("8", f.configure(facts.Client))
	f.result.Verdict = f.Verdict
	return f.result
}

var configureClient = procedure[*fanOut]{"TS 24.282 17.2.2", []step[*fanOut]{
	{"1", (*fanOut).requesterBound},
	{"5", (*fanOut).assignTriggerIDs},
}}

// assignTriggerIDs runs once, so that all targets get the same. It also makes sure
// that the document can be sent, before anyone is told that it will be.
func (f *fanOut) assignTriggerIDs() outcome {
	f.result.Configuration = f.request.Configuration.WithTriggerIDs(cmp.Or(f.facts.Seed, f.facts.Now.Format(time.RFC3339Nano)))
	if f.facts.Seed == "" && f.facts.Now.IsZero() && !reflect.DeepEqual(f.result.Configuration, f.request.Configuration.WithTriggerIDs("")) {
		return refusal{status: sipmsg.StatusServerInternalError}.because("a TriggerId is to be made, and the facts have neither a seed nor the time")
	}
	f.document = f.request.documentWith(f.result.Configuration)
	if f.document.IsEncrypted() {
		return forbidden(warning.DataUnableToDecrypt).because("the configuration is still encrypted")
	}
	if _, err := f.document.Marshal(xmlsec.Clear()); err != nil {
		return refusal{status: sipmsg.StatusBadRequest}.because("the configuration cannot be sent: " + err.Error())
	}
	return done("every trigger has a TriggerId")
}

// configure is TS 24.282 17.2.2.
func (f *fanOut) configure(client Binding) outcome {
	if !client.ValidAt(f.facts.Now) {
		return ignored("the user is not bound")
	}
	m := &Request{Method: sipmsg.MESSAGE, Recipient: Recipient{client.ID, true}, Header: make(sipmsg.Header, 0, 3)}
	m.URI = client.PublicID                                                           // step 1
	m.Header.Add("Accept-Contact", acceptMCDataICSI)                                  // step 2
	m.Info = &mcpttinfo.Info{Service: mcx.MCData, RequestURI: optional.Of(client.ID)} // step 3
	m.Location, m.secret = f.document, f.request.secret                               // steps 4 and 5
	if f.policy.PSI != "" {
		m.Header.Add("P-Asserted-Identity", "<"+string(f.policy.PSI)+">") // step 6
	}
	m.Header.Add("P-Asserted-Service", mcdataICSI)     // step 7
	f.result.Messages = append(f.result.Messages, m)   // step 8
	f.result.Store = append(f.result.Store, client.ID) // step 9
	return done("the configuration goes to the client, and is stored")
}

// forward is 17.2.2A step 7b. The target's binding and consent are for its own
// server to check. That server cannot map the client's public identity, so the
// copy also names the requester.
func (f *fanOut) forward(t *LocationTarget) outcome {
	m := &Request{Method: sipmsg.MESSAGE, URI: t.ServedBy, Recipient: Recipient{ID: t.ServedBy}}
	m.Header = appendNamed(nil, f.request.Header, carried)
	addAcceptContact(&m.Header, acceptMCDataICSI)
	m.Header.Add("P-Asserted-Service", mcdataICSI)
	m.Bodies = Bodies{Info: forwardable(f.request.Info, mcx.MCData), Targets: []identity.URI{t.Binding.ID}, Location: f.document, secret: f.request.secret}
	if m.Info.CallingUser = optional.Of(f.requester); !m.Info.RequestURI.IsZero() {
		m.Info.RequestURI = optional.Of(t.Binding.ID)
	}
	f.result.Messages = append(f.result.Messages, m)
	return done("a copy of the request goes to the user's own server")
}
