package site

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
)

// Account returns what builds a radio's requests about its log-in and its affiliations.
func Account(r mcxtest.Radio, service mcx.Service) registration.Account {
	return registration.Account{Service: service, User: r.ID, Client: r.ClientID, Server: r.Server}
}

// From gives a request of an [Account] the headers that a radio's SIP stack adds.
func From(r mcxtest.Radio, request *decide.Request) mcxtest.Draft {
	d := r.Request(request.Method).To(request.URI).WithSDP(request.SDP)
	d.Header, d.Info = append(d.Header, request.Header...), request.Info
	for _, doc := range request.Documents {
		d = d.WithDocument(doc.Type, doc.Content)
	}
	return d
}

// LogIn returns the PUBLISH that logs a radio in, and makes it answer calls by itself.
func LogIn(r mcxtest.Radio, service mcx.Service) mcxtest.Draft {
	return From(r, Account(r, service).LogIn(r.Token, registration.Settings{AnswerMode: answermode.Automatic}, registration.Forever))
}

// Watch returns the SUBSCRIBE to a radio's own affiliations or aliases.
func Watch(r mcxtest.Radio, topic registration.Topic) mcxtest.Draft {
	return From(r, Account(r, mcx.MCPTT).Watch(topic, r.ID, registration.Forever))
}

// Affiliate returns the PUBLISH that lists all of a radio's groups.
func Affiliate(r mcxtest.Radio, groups ...identity.URI) mcxtest.Draft {
	return From(r, Account(r, mcx.MCPTT).Affiliate(groups...))
}
