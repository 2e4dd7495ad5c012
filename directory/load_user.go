package directory

import (
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
)

// The keys of a user that log-in and the dispatcher's services have added.

func (l *loader) userState(f *fileUser, u *User) {
	u.DataProfile = cached(l, l.dataProfiles, "data_profile", f.DataProfile, profile.ParseData)
	if f.AccessToken != "" {
		u.AccessToken = optional.Of(mcpttinfo.NewToken(f.AccessToken))
	}
	u.ClientID, u.RegistrationToken, u.MayRequestLocation = f.ClientID, f.RegistrationToken, f.MayRequestLocation
	u.PrivateCalls, u.Ringing = l.set("private_calls", f.PrivateCalls), l.set("ringing", f.Ringing)
	u.TokenAge, u.Calls = time.Duration(f.TokenAge)*time.Second, l.set("calls", f.Calls)
	if f.LastLocationAge != nil {
		u.LastLocationAge = optional.Of(time.Duration(*f.LastLocationAge) * time.Second)
	}
	for _, c := range f.OtherClients {
		u.OtherClients = append(u.OtherClients, Client{
			c.ClientID, l.identity("other_clients.public_id", c.PublicID), l.set("other_clients.affiliations", c.Affiliations),
			l.answerMode("other_clients.answer_mode", c.AnswerMode),
		})
	}
	for _, topic := range slices.Sorted(maps.Keys(f.Tags)) {
		known := l.oneOf("tags", topic, string(registration.OfSettings), string(registration.OfAffiliations), string(registration.OfAliases))
		if u.Tags == nil {
			u.Tags = map[registration.Topic]string{}
		}
		u.Tags[registration.Topic(known)] = f.Tags[topic]
	}
	for _, p := range f.Pending {
		status := l.oneOf("pending.status", p.Status, "affiliating", "deaffiliating", "activating", "deactivating")
		u.Pending = append(u.Pending, Pending{ID: l.identity("pending.id", p.ID), Status: pidf.Status(status), PID: p.PID})
	}
	var owned []string
	for _, name := range f.Subscriptions {
		if topic := registration.Topic(name); topic == registration.OfAffiliations || topic == registration.OfAliases {
			u.Watches = append(u.Watches, topic)
		} else {
			owned = append(owned, name)
		}
	}
	u.WatchedAtOwner = l.set("subscriptions", owned)
	for _, p := range f.Permits {
		service := map[string]mcpttinfo.RelayedService{"transfer": mcpttinfo.Transfer, "forward": mcpttinfo.Forward}[l.oneOf("permits.service", p.Service, "transfer", "forward")]
		u.Permits = append(u.Permits, decide.Permit{Service: service, User: u.Binding.ID, Target: l.identity("permits.target", p.Target), Expires: l.time("permits.expires", p.Expires)})
	}
	for _, r := range f.LocationRequests {
		u.LocationRequests = append(u.LocationRequests, positioning.PositionWait{
			User: u.Binding.ID, Requester: l.identity("location_requests.requester", r.Requester), RequestID: r.RequestID, SentID: r.SentID, Server: u.ServedBy,
		})
	}
}

func (l *loader) barred(names []string, u *User) {
	switches := map[string]*bool{
		"chat": &u.ChatBarred, "prearranged": &u.PrearrangedBarred, "log-in": &u.LogInBarred, "pre-established": &u.SessionBarred, "location-report": &u.ReportBarred,
	}
	for _, name := range names {
		if barred := switches[l.oneOf("barred", name, "chat", "prearranged", "log-in", "pre-established", "location-report")]; barred != nil {
			*barred = true
		}
	}
}
