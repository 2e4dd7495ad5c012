package positioning

import (
	"cmp"
	"errors"
	"reflect"
	"time"

	"github.com/mcx/mcx"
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

// ConfigureClient makes the MESSAGE with which we configure the reporting of the facts' Sender of
// our own accord (TS 24.282 17.2.2, TS 24.379 13.2.2). There is no request, so the verdict is not for a reply.
func (p Policy) ConfigureClient(service mcx.Service, configuration *location.Configuration, facts Facts) procedure.Outcome {
	request := &ConfigurationRequest{Configuration: configuration, MCPTT: service == mcx.MCPTT}
	c := &configuring{decision: p.begin(facts, request.service(), nil), request: request}
	if c.follow(&configureClient) {
		c.Record("8", c.configure(facts.Sender.Binding, facts.Sender.OtherClients...))
	}
	return c.Outcome()
}

var configureClient = engine.Procedure[*configuring]{Clause: "TS 24.282 17.2.2", Steps: engine.Table[*configuring]{
	{"1", (*configuring).senderBound},
	{"5", (*configuring).assignTriggerIDs},
}, Gives: engine.AtSender.Gives("location configuration", warning.UserUnknown).
	And("MCData location configuration", warning.DataUserUnknown)}

// assignTriggerIDs runs once, so that all targets get the same. It also makes sure
// that the document can be sent, before anyone is told that it will be.
func (c *configuring) assignTriggerIDs() engine.Finding {
	complete := c.request.Configuration.WithTriggerIDs(cmp.Or(c.facts.Seed, c.facts.Now.Format(time.RFC3339Nano)))
	if c.facts.Seed == "" && c.facts.Now.IsZero() && !reflect.DeepEqual(complete, c.request.Configuration.WithTriggerIDs("")) {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("a TriggerId is to be made, and the facts have neither a seed nor the time")
	}
	c.document = c.request.documentWith(complete)
	if c.document.IsEncrypted() {
		return engine.Forbidden(c.code(warning.UnableToDecrypt, warning.DataUnableToDecrypt)).Because("the configuration is still encrypted")
	}
	var removed []string
	c.document, removed = c.document.Forwardable()
	c.NoteRemoved(removed)
	c.document.Configuration = c.document.Configuration.Clone() // a host may keep it, and must not keep the message
	switch _, err := c.document.Marshal(xmlsec.Clear()); {
	case errors.Is(err, mcx.ErrTooLarge):
		return engine.Refuse(sipmsg.StatusRequestEntityTooLarge, 0).Because("the configuration cannot be sent: " + err.Error())
	case err != nil:
		return engine.Refuse(sipmsg.StatusBadRequest, 0).Because("the configuration cannot be sent: " + err.Error())
	}
	return engine.Done("every trigger has a TriggerId")
}

// configure is TS 24.282 17.2.2.
func (c *configuring) configure(client procedure.Binding, others ...procedure.Binding) engine.Finding {
	if !client.ValidAt(c.facts.Now) {
		return engine.Ignored("the user is not bound")
	}
	c.Send(engine.ToEach(c.messageTo(client), others, c.facts.Now)...) // step 8
	return engine.Done("the configuration goes to the client")
}

func (c *configuring) messageTo(client procedure.Binding) *procedure.Request {
	service, m := c.service, engine.MessageTo(c.request.Source(), client) // step 1
	m.Header = make(sipmsg.Header, 0, 3)
	m.Header.Add("Accept-Contact", mcmsg.AcceptICSI(service))                      // step 2
	m.Info = &mcpttinfo.Info{Service: service, RequestURI: optional.Of(client.ID)} // step 3
	m.Location = c.document                                                        // steps 4 and 5
	mcmsg.Assert(&m.Header, c.Policy.PSI)                                          // step 6
	m.Header.Add("P-Asserted-Service", string(service.ICSI()))                     // step 7
	if service == mcx.MCPTT && c.requester != "" {
		m.Info.CallingUser = optional.Of(c.requester)
	}
	return m
}

// forward is 17.2.2A step 7b. The target's binding and consent are for its own
// server to check. That server cannot map the client's public identity, so the
// copy also names the requester.
func (c *configuring) forward(t *User) engine.Finding {
	if c.info == nil {
		c.info = c.ForServer(c.request.Info, c.service)
		c.info.CallingUser = optional.Of(c.requester)
	}
	m, info := c.toServer(c.request.Source(), t), *c.info
	m.Info, m.Location = &info, c.document
	if !m.Info.RequestURI.IsZero() {
		m.Info.RequestURI = optional.Of(t.Binding.ID)
	}
	c.Send(m)
	return engine.Done("a copy of the request goes to the user's own server")
}
