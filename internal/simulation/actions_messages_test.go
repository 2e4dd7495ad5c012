package simulation

import (
	"encoding/binary"
	"time"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/positioning"
)

// The actions that send a MESSAGE.

func sendDistress(r *radio) string {
	s := r.declare(inMessage, r.someGroup(), pick(r.dice, inMessages))
	r.send(s)
	return words("tells", s.group.name, s.says())
}

func (r *radio) send(s *statement) {
	message := s.Message(s.group.id)
	s.mark(message.Info)
	r.request(r.write(message), nil)
}

func askAnotherRadio(r *radio) string {
	service := pick(r.dice, []mcpttinfo.RelayedService{
		mcpttinfo.CallBack, mcpttinfo.CallBackCancel, mcpttinfo.GroupSelection, mcpttinfo.RemoteGroupCall, mcpttinfo.RemotePrivateCall, mcpttinfo.Transfer,
	})
	recipient, target := r.anotherUser(), r.anyUser().id
	if service.AboutGroup() {
		target = r.someGroup().id
	}
	m := decide.NewRelayed(service, recipient.id, target)
	if r.owner.forges {
		r.forge(m.Info)
	}
	r.request(r.write(m), nil)
	return words("asks", recipient.name, "for", service, target)
}

func transfer(r *radio) string {
	g := pick(r.dice, those(r.calls(), func(g *dialog) bool { return g.kind == mcpttinfo.Private && g.peer != nil }))
	if g == nil {
		return ""
	}
	target := r.anotherUser()
	r.request(r.write(decide.NewRelayed(mcpttinfo.Transfer, g.peer.id, target.id)), nil)
	return words("transfers", g.peer.name, "to", target.name)
}

// forgeResponse answers a request that nobody has made. A response needs no right.
func forgeResponse(r *radio) string {
	if !r.owner.forges {
		return ""
	}
	recipient := r.anotherUser()
	m := &decide.Relayed{Info: &mcpttinfo.Info{ResponseType: mcpttinfo.ResponseType(mcpttinfo.CallBack + "-response")}, Targets: []identity.URI{recipient.id}}
	r.forge(m.Info)
	r.request(r.write(m), nil)
	return words("forges a response to", recipient.name)
}

func locate(r *radio) string {
	targets := []identity.URI{r.anotherUser().id, r.anotherUser().id}
	r.request(r.write(&positioning.PositionRequest{Targets: targets, Request: &location.Request{ID: r.newID()}}), nil)
	return words("asks for the position of", targets)
}

func reportPosition(r *radio) string {
	r.report()
	return "reports its position"
}

func configureReporting(r *radio) string {
	target, draft := r.anotherUser(), r.drafts().ConfigureLocation
	if r.chance(50) {
		draft = r.drafts().ConfigureMCPTTLocation
	}
	r.request(r.built(draft(target.id).Encode()), nil)
	return words("configures the reports of", target.name)
}

// newText returns one that has no recipient yet.
func (r *radio) newText() mcdata.Outgoing {
	o := mcdata.Outgoing{Client: r.client, Payloads: []datamsg.Payload{datamsg.Text("Hydrant 4 is dry")}, Request: datamsg.ReportDelivery}
	binary.BigEndian.PutUint64(o.ID.Message[:], r.random.Uint64())
	o.ID.Conversation = o.ID.Message
	return o
}

func (r *radio) sendData(o mcdata.Outgoing) {
	r.request(r.built(o.Encode(r.owner.home.psi(), r.hop, r.now)), nil)
}

func sendData(r *radio) string {
	o := r.newText()
	if r.chance(40) {
		o.Group = r.someGroup().id
	} else {
		o.To = r.anotherUser().id
	}
	if r.chance(30) {
		o.Payloads, o.FileURL = nil, "https://files.invalid/"+r.newID()
		o.Metadata = datamsg.NewMetadata("plan.pdf", 5, r.now.Add(pick(r.dice, []time.Duration{time.Minute, 365 * 24 * time.Hour})))
	}
	r.sendData(o)
	return words("sends data to", o.To+o.Group, o.FileURL)
}
