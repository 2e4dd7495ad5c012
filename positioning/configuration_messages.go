package positioning

import (
	"cmp"
	"errors"
	"reflect"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// ClientFacts are what the host knows of a client that it configures. The zero
// facts are those of an unknown user.
type ClientFacts struct {
	Now    time.Time
	Client procedure.Binding
	Seed   string // as in [LocationFacts]
	MCPTT  bool   // as in [LocationRequest]
}

// ConfigureClient makes the MESSAGE with which we configure one client's location
// reporting of our own accord (TS 24.282 17.2.2). There is no request, so the
// verdict is not for a reply.
func (p Policy) ConfigureClient(configuration *location.Configuration, facts ClientFacts) LocationResult {
	f := &fanOut{Run: engine.New(p.Policy), request: &LocationRequest{Configuration: configuration, MCPTT: facts.MCPTT}}
	f.facts = LocationFacts{Now: facts.Now, Requester: facts.Client, Seed: facts.Seed}
	if err := f.request.unfit(true); err != nil {
		return LocationResult{Verdict: p.Refusal(err)}
	}
	if !f.follow(&configureClient) {
		return LocationResult{Verdict: f.Verdict()}
	}
	f.Record("8", f.configure(facts.Client))
	f.result.Verdict = f.Verdict()
	return f.result
}

var configureClient = engine.Procedure[*fanOut]{Clause: "TS 24.282 17.2.2", Steps: engine.Table[*fanOut]{
	{"1", (*fanOut).requesterBound},
	{"5", (*fanOut).assignTriggerIDs},
}}

// assignTriggerIDs runs once, so that all targets get the same. It also makes sure
// that the document can be sent, before anyone is told that it will be.
func (f *fanOut) assignTriggerIDs() engine.Finding {
	f.result.Configuration = f.request.Configuration.WithTriggerIDs(cmp.Or(f.facts.Seed, f.facts.Now.Format(time.RFC3339Nano)))
	if f.facts.Seed == "" && f.facts.Now.IsZero() && !reflect.DeepEqual(f.result.Configuration, f.request.Configuration.WithTriggerIDs("")) {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("a TriggerId is to be made, and the facts have neither a seed nor the time")
	}
	f.document = f.request.documentWith(f.result.Configuration)
	if f.document.IsEncrypted() {
		return engine.Forbidden(f.code(warning.UnableToDecrypt, warning.DataUnableToDecrypt)).Because("the configuration is still encrypted")
	}
	var removed []string
	f.document, removed = f.document.Forwardable()
	f.NoteRemoved(removed)
	f.result.Configuration = f.document.Configuration.Clone()
	f.document.Configuration = f.result.Configuration
	switch _, err := f.document.Marshal(xmlsec.Clear()); {
	case errors.Is(err, mcx.ErrTooLarge):
		return engine.Refuse(sipmsg.StatusRequestEntityTooLarge, 0).Because("the configuration cannot be sent: " + err.Error())
	case err != nil:
		return engine.Refuse(sipmsg.StatusBadRequest, 0).Because("the configuration cannot be sent: " + err.Error())
	}
	return engine.Done("every trigger has a TriggerId")
}

// configure is TS 24.282 17.2.2.
func (f *fanOut) configure(client procedure.Binding, others ...procedure.Binding) engine.Finding {
	if !client.ValidAt(f.facts.Now) {
		return engine.Ignored("the user is not bound")
	}
	f.result.Messages = append(f.result.Messages, engine.ToEach(f.messageTo(client), others, f.facts.Now)...) // step 8
	f.result.Store = append(f.result.Store, client.ID)                                                        // step 9
	return engine.Done("the configuration goes to the client, and is stored")
}

func (f *fanOut) messageTo(client procedure.Binding) *procedure.Request {
	service := f.request.service()
	m := f.request.Source().NewRequest(sipmsg.MESSAGE, client.PublicID, procedure.Recipient{ID: client.ID, Client: true}) // step 1
	m.Header = make(sipmsg.Header, 0, 3)
	m.Header.Add("Accept-Contact", mcmsg.AcceptICSI(service))                      // step 2
	m.Info = &mcpttinfo.Info{Service: service, RequestURI: optional.Of(client.ID)} // step 3
	m.Location = f.document                                                        // steps 4 and 5
	mcmsg.Assert(&m.Header, f.Policy.PSI)                                          // step 6
	m.Header.Add("P-Asserted-Service", string(service.ICSI()))                     // step 7
	if service == mcx.MCPTT && f.requester != "" {
		m.Info.CallingUser = optional.Of(f.requester)
	}
	return m
}

// forward is 17.2.2A step 7b. The target's binding and consent are for its own
// server to check. That server cannot map the client's public identity, so the
// copy also names the requester.
func (f *fanOut) forward(t *LocationTarget) engine.Finding {
	service := f.request.service()
	m := f.request.Source().NewRequest(sipmsg.MESSAGE, t.ServedBy, procedure.Recipient{ID: t.ServedBy})
	m.Header = mcmsg.AppendNamed(nil, f.request.Header, mcmsg.Carried...)
	mcmsg.AddAcceptContact(&m.Header, mcmsg.AcceptICSI(service))
	m.Header.Add("P-Asserted-Service", string(service.ICSI()))
	if f.info == nil {
		f.info = f.ForServer(f.request.Info, service)
		f.info.CallingUser = optional.Of(f.requester)
	}
	info := *f.info
	m.Info, m.Targets, m.Location = &info, []identity.URI{t.Binding.ID}, f.document
	if !m.Info.RequestURI.IsZero() {
		m.Info.RequestURI = optional.Of(t.Binding.ID)
	}
	f.result.Messages = append(f.result.Messages, m)
	return engine.Done("a copy of the request goes to the user's own server")
}
