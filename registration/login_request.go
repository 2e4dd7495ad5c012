package registration

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A LogIn is a PUBLISH of poc-settings, or a third-party REGISTER. It logs a client in,
// changes its settings, extends its log-in, or logs it off. [ReadLogIn] makes one.
type LogIn struct {
	arrival
	settings *answermode.Settings
	hop      *xmlsec.Hop // that it was read with

	// Of a REGISTER.
	to                identity.URI
	registrationToken string
	contacts          []sipmsg.Params // of the client's own REGISTER
	second            *LogIn          // for MCData, if it has a token for each service
	forBoth           bool            // it is one of two such log-ins
}

// ReadLogIn reads a PUBLISH with the event poc-settings, or the REGISTER with which the
// SIP core passes on a client's own. The hop has the client's key, which a host takes
// from [MIKEY] first. A REGISTER may log in to both services.
func ReadLogIn(msg *sipmsg.Message, hop *xmlsec.Hop) (*LogIn, error) {
	l, inner := &LogIn{hop: hop}, msg
	var err error
	if msg != nil && msg.Method == sipmsg.REGISTER {
		inner, err = l.readRegister(msg)
	} else if err = mcmsg.ExpectMethod(msg, sipmsg.PUBLISH); err == nil && eventOf(msg) != "poc-settings" {
		err = mcmsg.OtherProcedure("a PUBLISH of another event than poc-settings")
	}
	if err != nil {
		return nil, err
	}
	r, err := l.open(inner, hop)
	if err == nil {
		l.settings, err = answermode.Find(r.Parts)
	}
	if err := cmp.Or(err, l.readHeader(msg), l.readContactExpiry(msg)); err != nil {
		return nil, l.failed(err)
	}
	r.Required = mcmsg.Required(msg.Header)
	data := *l
	if l.method == sipmsg.REGISTER && l.service() == mcx.MCData && hasPart(r.Parts, sipmsg.TypeMCPTTInfo) {
		if err := l.readInfo(r, mcx.MCPTT); err != nil {
			return nil, l.failed(err)
		}
		switch {
		case data.authorises() && l.authorises():
			data.reception, l.second = r.Finish(mcx.MCData), &data
			data.forBoth, l.forBoth = true, true
		case data.authorises():
			*l = data
		}
	}
	l.reception = r.Finish(l.reception.Service)
	return l, nil
}

// readContactExpiry lets a REGISTER's Contact overrule its Expires (RFC 3261 10.2.1.1).
func (l *LogIn) readContactExpiry(msg *sipmsg.Message) error {
	contact, _ := msg.Header.Address("Contact")
	value, stated := contact.Params.Get("expires")
	if !stated || msg.Method != sipmsg.REGISTER {
		return nil
	}
	lasts, err := parseSeconds(value)
	l.expires = optional.Of(lasts)
	return err
}

func (l *LogIn) readRegister(msg *sipmsg.Message) (*sipmsg.Message, error) {
	to, _ := msg.Header.Address("To")
	var err error
	if l.to, err = identity.Parse(string(to.URI)); err != nil {
		return nil, fmt.Errorf("the To header: %w", err)
	}
	outer, _ := msg.Header.Address("Contact")
	l.registrationToken, _ = outer.Params.Get(string(mcx.TagRegistrationToken))
	inner, err := clientRegister(msg)
	if err == nil && inner != msg {
		for contact := range inner.Header.Addresses("Contact") {
			l.contacts = append(l.contacts, contact.Params)
		}
	}
	return inner, err
}

// clientRegister returns the client's own REGISTER from within a third-party one, or else
// the message itself.
func clientRegister(msg *sipmsg.Message) (*sipmsg.Message, error) {
	parts, err := msg.Parts()
	if err != nil || msg.Method != sipmsg.REGISTER {
		return msg, err
	}
	for _, p := range parts {
		if p.Type != sipmsg.TypeSIP {
			continue
		}
		inner, err := sipmsg.Parse(p.Body)
		if err != nil {
			return nil, fmt.Errorf("message/sip: %w", err)
		}
		if inner.Method == sipmsg.REGISTER {
			return inner, nil
		}
	}
	return msg, nil
}

// MIKEY returns the part of a log-in in which the client sends the key of its hop (TS
// 33.180 9.2), or nil if there is none. This module does not read it.
func MIKEY(msg *sipmsg.Message) ([]byte, error) {
	if msg == nil {
		return nil, fault.Malformed("there is no message")
	}
	inner, err := clientRegister(msg)
	if err != nil {
		return nil, err
	}
	parts, err := inner.Parts()
	for _, p := range parts {
		if p.Type == sipmsg.TypeMIKEY {
			return p.Body, nil
		}
	}
	return nil, err
}

// Token returns the access token for a service, for the host to validate. There is none in a request
// that only changes, extends or ends a log-in.
func (l *LogIn) Token(service mcx.Service) (token string, ok bool) {
	if l.second != nil && service == mcx.MCData {
		l = l.second
	}
	hidden, err := l.info.AccessToken.Get()
	if err != nil || !l.authorises() || l.service() != service {
		return "", false
	}
	return hidden.Reveal(), true
}

func (l *LogIn) authorises() bool { return !l.info.AccessToken.IsZero() && l.lasts() > 0 }

// PublicIDs returns the identities that the client is known by in the SIP core: the
// asserted ones, or for a REGISTER that in To.
func (l *LogIn) PublicIDs() []identity.URI {
	if l.method == sipmsg.REGISTER {
		return []identity.URI{l.to}
	}
	return mcmsg.Asserted(l.header)
}

// Withdraws reports whether the client has registered again, and no longer names the
// service in its Contact.
func (l *LogIn) Withdraws(service mcx.Service) bool {
	tag := mcx.TagMCPTT
	if service == mcx.MCData {
		tag = mcx.TagMCData
	}
	return len(l.contacts) > 0 && !slices.ContainsFunc(l.contacts, func(p sipmsg.Params) bool { return p.Has(tag) })
}

func (l *LogIn) isAnotherRegistration(c *Client) bool {
	return c.RegistrationToken != "" && l.registrationToken != "" && c.RegistrationToken != l.registrationToken
}

// published returns the settings for a client: those of its own entity, else of the first.
// A REGISTER publishes none.
func (l *LogIn) published(client pidf.ClientID) (Settings, bool) {
	if l.method == sipmsg.REGISTER || l.settings == nil || len(l.settings.Entities) == 0 {
		return Settings{}, false
	}
	e := l.settings.Entities[max(0, slices.IndexFunc(l.settings.Entities, func(e answermode.Entity) bool { return e.ID == string(client) }))]
	return Settings{e.Mode, mcmsg.IsTrue(e.Multiplex), e.ProfileIndex}, true
}

// Claims are what a valid access token says (TS 33.180 annex B). The zero Claims are
// those of a token that is not valid.
type Claims struct {
	MCPTTID, MCDataID identity.URI // mcptt_id and mcdata_id
	Scope             string       // scopes, with spaces between them
	Expires           time.Time    // exp; zero is never
}

// An access token needs the scope of the service that it logs in to.
const (
	ScopeMCPTT  = "3gpp:mc:ptt_service"
	ScopeMCData = "3gpp:mc:data_service"
)

// User returns the ID that the token is for in a service, or "".
func (c Claims) User(service mcx.Service) identity.URI {
	if service == mcx.MCData {
		return c.MCDataID
	}
	return c.MCPTTID
}

func (c Claims) covers(service mcx.Service) bool {
	scope := ScopeMCPTT
	if service == mcx.MCData {
		scope = ScopeMCData
	}
	return slices.Contains(strings.Fields(c.Scope), scope)
}
