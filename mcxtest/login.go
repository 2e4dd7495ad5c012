package mcxtest

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/sipmsg"
)

// forever is the Expires of a PUBLISH or SUBSCRIBE that lasts until it is withdrawn.
const forever = "4294967295"

// LogIn returns the PUBLISH that logs the radio in with its token, and sets its answer mode.
func (r Radio) LogIn(service mcx.Service, mode answermode.Mode) Draft {
	word := "manual"
	if mode == answermode.Automatic {
		word = "automatic"
	}
	settings := `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="radio">` +
		"<am-settings><answer-mode>" + word + "</answer-mode></am-settings></entity></poc-settings>"
	return r.ServiceRequest(sipmsg.PUBLISH, service).With("Event", "poc-settings").With("Expires", forever).
		WithPart(sipmsg.TypePoCSettings, settings).
		WithInfo(func(i *mcpttinfo.Info) { i.AccessToken = optional.Of(mcpttinfo.NewToken(r.Token)) })
}

// Affiliate returns the PUBLISH that lists all the groups that the radio wants to hear.
// With none it leaves them all.
func (r Radio) Affiliate(service mcx.Service, groups ...identity.URI) Draft {
	items := make([]pidf.Item, len(groups))
	for i, group := range groups {
		items[i].Group = group
	}
	return r.publish(service, pidf.Affiliations, items)
}

// TakeAliases returns the PUBLISH that lists all the functional aliases that the user wants.
func (r Radio) TakeAliases(service mcx.Service, aliases ...identity.URI) Draft {
	items := make([]pidf.Item, len(aliases))
	for i, alias := range aliases {
		items[i].Alias = alias
	}
	return r.publish(service, pidf.Aliases, items)
}

func (r Radio) publish(service mcx.Service, kind pidf.Kind, items []pidf.Item) Draft {
	expires := forever
	if len(items) == 0 {
		expires = "0"
	}
	doc := &pidf.Document{Service: service, Kind: kind, Entity: r.ID, Tuples: []pidf.Tuple{{ID: string(r.ClientID), Items: items}}, PID: r.Name}
	return r.ServiceRequest(sipmsg.PUBLISH, service).About(r.ID).With("Event", "presence").With("Expires", expires).WithDocument(sipmsg.TypePIDF, doc)
}

// WatchAffiliations returns the SUBSCRIBE that asks for a NOTIFY whenever the user's groups change.
func (r Radio) WatchAffiliations(service mcx.Service) Draft {
	return r.ServiceRequest(sipmsg.SUBSCRIBE, service).About(r.ID).
		With("Event", "presence").With("Expires", forever).With("Accept", string(sipmsg.TypePIDF))
}

// OpenSession returns the INVITE that sets up a pre-established session for MCPTT.
func (r Radio) OpenSession() Draft { return r.Invite("") }
