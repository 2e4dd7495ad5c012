package registration

import (
	"cmp"
	"crypto/rand"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An Account is one client of one user in one service. Its methods build that client's
// requests, which [procedure.Request.Encode] writes for the hop to its server. Via, From, To,
// Call-ID, CSeq and Contact are left to the SIP stack.
type Account struct {
	Service mcx.Service
	User    identity.URI
	Client  pidf.ClientID
	Server  identity.URI // the participating function's public service identity
}

func (a Account) request(method sipmsg.Method, event string, lasts time.Duration) *procedure.Request {
	r := procedure.Source{}.NewRequest(method, a.Server, procedure.Recipient{ID: a.Server})
	r.Header.Add("P-Preferred-Service", string(a.Service.ICSI()))
	r.Header.Add("Accept-Contact", mcmsg.AcceptICSI(a.Service))
	if event != "" {
		r.Header.Add("Event", event)
		r.Header.Add("Expires", formatSeconds(lasts))
	}
	r.Info = &mcpttinfo.Info{Service: a.Service, RequestURI: optional.Of(a.User), ClientID: optional.Of(string(a.Client))}
	return r
}

// LogIn returns the PUBLISH that logs the client in for so long, which may be [Forever].
func (a Account) LogIn(token string, settings Settings, lasts time.Duration) *procedure.Request {
	r := a.ChangeSettings(settings, lasts)
	r.Info.AccessToken, r.Info.RequestURI = optional.Of(mcpttinfo.NewToken(token)), optional.Value[identity.URI]{}
	return r
}

// ChangeSettings returns the PUBLISH that replaces the client's settings, and extends its
// log-in.
func (a Account) ChangeSettings(s Settings, lasts time.Duration) *procedure.Request {
	r := a.request(sipmsg.PUBLISH, "poc-settings", lasts)
	entity := answermode.Entity{ID: string(a.Client), Mode: s.AnswerMode, ProfileIndex: s.ProfileIndex, Multiplex: optional.Of(s.Multiplex)}
	settings := &answermode.Settings{Entities: []answermode.Entity{entity}}
	r.Documents = []procedure.Document{{Type: sipmsg.TypePoCSettings, Content: plain(settings.Marshal)}}
	return r
}

// Refresh returns the PUBLISH that extends the log-in. It needs the 200 to the last one.
func (a Account) Refresh(last *sipmsg.Message, lasts time.Duration) *procedure.Request {
	r := a.request(sipmsg.PUBLISH, "poc-settings", lasts)
	if last != nil {
		r.Header.Add("SIP-If-Match", last.Header.Get("SIP-ETag"))
	}
	return r
}

// LogOff returns the PUBLISH that logs the client off.
func (a Account) LogOff() *procedure.Request { return a.request(sipmsg.PUBLISH, "poc-settings", 0) }

// Affiliate returns the PUBLISH that lists all the groups that the client wants to be
// affiliated to. With none it leaves them all. A dispatcher sends it for another user's
// Account.
func (a Account) Affiliate(groups ...identity.URI) *procedure.Request {
	tuple := pidf.Tuple{ID: string(a.Client)}
	for _, group := range groups {
		tuple.Items = append(tuple.Items, pidf.Item{Group: group})
	}
	return a.publish(pidf.Affiliations, tuple)
}

// TakeAliases is [Account.Affiliate] for the user's functional aliases.
func (a Account) TakeAliases(aliases ...identity.URI) *procedure.Request {
	return a.aliases(false, aliases)
}

// TakeOverAliases is [Account.TakeAliases] even where another user must lose one.
func (a Account) TakeOverAliases(aliases ...identity.URI) *procedure.Request {
	return a.aliases(true, aliases)
}

func (a Account) aliases(takeOver bool, aliases []identity.URI) *procedure.Request {
	tuple := pidf.Tuple{ID: string(a.Client), TakeOver: takeOver}
	for _, alias := range aliases {
		tuple.Items = append(tuple.Items, pidf.Item{Alias: alias})
	}
	return a.publish(pidf.Aliases, tuple)
}

// publish gives the list a random p-id. Its element also says what an empty list is of.
func (a Account) publish(kind pidf.Kind, tuple pidf.Tuple) *procedure.Request {
	lasts := Forever
	if len(tuple.Items) == 0 {
		lasts = 0
	}
	r := a.request(sipmsg.PUBLISH, "presence", lasts)
	r.Documents = presenceBody(&pidf.Document{Service: a.Service, Kind: kind, Entity: a.User, Tuples: []pidf.Tuple{tuple}, PID: rand.Text()})
	return r
}

// Watch returns the SUBSCRIBE to a user's affiliations or aliases, which is usually the
// client's own. To end the subscription, send one that lasts zero in the same dialog.
func (a Account) Watch(topic Topic, user identity.URI, lasts time.Duration) *procedure.Request {
	r := a.request(sipmsg.SUBSCRIBE, "presence", lasts)
	r.Header.Add("Accept", string(sipmsg.TypePIDF))
	r.Info.RequestURI = optional.Of(user)
	if topic == OfAliases {
		r.Info.RequestType = mcpttinfo.AliasStatusRequest
	}
	return r
}

// OpenSession returns the INVITE for a pre-established session, to the identity that is
// kept for those. The Contact of its 200 is the session's URI.
func (a Account) OpenSession(psi identity.URI, offer string) *procedure.Request {
	r := a.request(sipmsg.INVITE, "", 0)
	r.URI, r.SDP, r.Info.RequestURI = psi, offer, optional.Value[identity.URI]{}
	r.Header.Add("Supported", "timer")
	if a.Service == mcx.MCData {
		r.Info.SetFlag(mcpttinfo.PreEstablishedSession, true)
	}
	return r
}

// A Status is what a NOTIFY tells a client: all of one user's affiliations, or aliases.
type Status struct {
	User    identity.URI
	Entries []StatusEntry

	// Last means that the subscription has ended.
	Last bool
}

// A StatusEntry is one group at one client, or one alias.
type StatusEntry struct {
	ID     identity.URI
	Client pidf.ClientID
	Status pidf.Status
}

// ReadStatus reads, on a client, a NOTIFY of a subscription that [Account.Watch] has made.
func ReadStatus(msg *sipmsg.Message, hop *xmlsec.Hop) (*Status, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.NOTIFY); err != nil {
		return nil, err
	}
	p, err := ReadPresence(msg, hop)
	if err != nil {
		return nil, err
	}
	if p.reception.Locked != nil {
		return nil, p.failed(p.reception.Locked)
	}
	doc := cmp.Or(p.document, new(pidf.Document))
	s := &Status{User: doc.Entity, Last: mcmsg.Terminates(msg.Header)}
	for _, tuple := range doc.Tuples {
		for _, item := range tuple.Items {
			s.Entries = append(s.Entries, StatusEntry{cmp.Or(item.Group, item.Alias), tuple.Client(), item.Status})
		}
	}
	return s, nil
}

// Has reports whether the user is affiliated to this group at any client, or holds this
// alias. One that still waits for its owner does not count.
func (s *Status) Has(id identity.URI) bool {
	return slices.ContainsFunc(s.Entries, func(e StatusEntry) bool {
		return e.ID.Equal(id) && (e.Status == pidf.Affiliated || e.Status == pidf.Activated)
	})
}
