package registration

import (
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// The events by which the decisions for one user reach those for another.
const (
	rebound        procedure.EventName = "rebound"         // with a rebinding
	watching       procedure.EventName = "watching"        // with a watch
	unwatched      procedure.EventName = "unwatched"       // that subscription is over
	subscriberLeft procedure.EventName = "subscriber-left" // with a watch, whose client has logged off
)

// A rebinding is what another user's log-in, or a REGISTER of a shared identity, does to a user's clients.
type rebinding struct {
	User     identity.URI     `json:"user"`
	Bindings []binding        `json:"bindings"`
	Source   procedure.Source `json:"source,omitzero"`
}

// Event takes the events of the area "registration", whose key's Owner is facts.User. They end the
// bindings, entries and subscriptions whose time is up, and keep the user's owners in step.
//
// An owner's refusal removes the group or the alias at all of the user's clients. A time-out or a
// server's failure removes only what was not granted yet, and the owner is then told what
// is true, with back-off, until it answers.
func (p Policy) Event(event procedure.Event, facts Facts) procedure.Outcome {
	r, service := p.runFor(event.Key.Owner, &facts), serviceOf(event.Key)
	r.Begin("TS 24.379 7.3.5, 9.2.2.2 and 9A.2.2.2", 1)
	if event.Name == engine.Forgotten || event.Name == unindexed {
		return r.mend(event, &facts.User)
	}
	if event.Key.Kind == watches.of(service).Kind {
		return r.watchEvent(event)
	}
	if event.Name == rebound {
		return r.rebind(event, &facts.User)
	}
	e := r.editAt(event.Key, procedure.Source{})
	e.woken = event.Name == procedure.Expired
	switch l := e.linkAt(event.Key); {
	case e.ID == "":
		return e.ignore()
	case event.Name == engine.CallMade, event.Name == engine.CallAccepted, event.Name == engine.CallRefused:
		group, client, _ := strings.Cut(event.Key.ID, " ")
		e.Record(engine.Unnumbered, e.followCall(event.Name, identity.URI(group), pidf.ClientID(client)))
	case e.woken:
		if event.Key.Kind == users.Kind {
			e.refreshEarly()
		}
		e.did("what has expired ends, and what is due is sent")
	case l != nil && event.Name == procedure.Responded && event.Response != nil && !event.Response.Status.IsProvisional():
		e.Record(engine.Unnumbered, e.hearResponse(l, event, &facts))
	case l != nil && isEnd(event) && l.Dialog != "" && l.Dialog == event.Dialog:
		e.subscriptionLost(l)
		e.did("our subscription is lost, and will be made again")
	case event.Name == subscriberLeft:
		w, err := watches.voice.Open(event.Value)
		if e.Adopt(err); findDialog(e.Subscriptions, w.Dialog) == nil {
			return e.ignore()
		}
		e.Subscriptions = withoutDialog(e.Subscriptions, w.Dialog)
		e.terminate(w, "noresource")
		e.did("the subscriber has logged off")
	case isEnd(event) && findDialog(e.Subscriptions, event.Dialog) != nil:
		e.Subscriptions = withoutDialog(e.Subscriptions, event.Dialog)
		e.did("the subscription is forgotten")
	default:
		return e.ignore()
	}
	return e.finish()
}

// editAt edits the user whom a key belongs to. Its ID is empty if that user is not stored.
func (r *run) editAt(key procedure.Key, from procedure.Source) *edit {
	service := serviceOf(key)
	return r.edit(service, findLogIns(&r.Run, service, key.Owner).ID, from)
}

func (r *run) rebind(event procedure.Event, user *UserFacts) procedure.Outcome {
	told, err := rebindings.Open(event.Value)
	if r.Adopt(err); told.User.Key() != r.user {
		return r.ignore()
	}
	e := r.edit(serviceOf(event.Key), told.User, told.Source)
	for _, b := range told.Bindings {
		switch c := e.client(b.Client.ID); {
		case c != nil && c.NotAfter.After(b.Client.NotAfter): // it has shown a newer token since
		case b.Token:
			e.affiliateImplicitly(e.bind(b), user)
		case c == nil || c.PublicID != b.Client.PublicID:
		case b.Lasts == 0:
			e.logOff(c.ID)
		default:
			c.Expires, c.NotAfter = b.Client.Expires, b.Client.NotAfter
			e.report(binding{Client: *c, Lasts: b.Lasts})
		}
	}
	e.did("the user's bindings follow a request that was decided for another")
	return e.finish()
}

// LogOff logs one of the clients of facts.User off on the host's word, as when a radio is lost.
// The empty ID stands for all of them.
func (p Policy) LogOff(service mcx.Service, client pidf.ClientID, facts Facts) procedure.Outcome {
	r := p.runFor(facts.User.ID.Key(), &facts)
	r.Begin("TS 24.379 7.3.5", 1)
	e := r.edit(service, facts.User.ID, procedure.Source{})
	for _, c := range slices.Clone(e.Clients) {
		if client == "" || c.ID == client {
			e.logOff(c.ID)
		}
	}
	e.did("the host logs the user off")
	return e.finish()
}
