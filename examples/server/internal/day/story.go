package day

import (
	"bytes"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

func (p *play) morning() {
	ann, bob := p.ann, p.bob
	for _, r := range p.radios() { // which tells a SIP core where the radio is, and logs nobody in
		p.does("", r, r.Request(sipmsg.REGISTER).To("sip:"+Domain).With("To", "<"+string(r.PublicID)+">").With("Expires", "600"))
	}
	p.asks("Ann, the dispatcher, calls the fire group before she has logged in.", ann, ann.PrearrangedCall(site.Fire), sipmsg.StatusNotFound, warning.UserUnknown)
	mistaken := ann.Radio
	mistaken.Token = "token-of-yesterday"
	p.asks("She tries yesterday's access token.", ann, site.LogIn(mistaken, mcx.MCPTT), sipmsg.StatusForbidden, warning.ServiceAccessFailed)
	for _, r := range p.radios() {
		p.does(r.called()+" logs in.", r, site.LogIn(r.Radio, mcx.MCPTT))
	}
	for _, r := range []*radio{ann, bob} {
		p.does("", r, site.Watch(r.Radio, registration.OfAffiliations))
		p.does(r.called()+" affiliates to the fire group, to take part in its calls.", r, site.Affiliate(r.Radio, site.Fire))
		p.hears("The group's owner confirms it.", r, sipmsg.NOTIFY, r.holds(site.Fire))
	}
	p.does("", bob, site.Watch(bob.Radio, registration.OfAliases))
	p.does("Bob takes the role of incident commander.", bob, site.From(bob.Radio, site.Account(bob.Radio, mcx.MCPTT).TakeAliases(site.Alias)))
	p.hears("The role is his.", bob, sipmsg.NOTIFY, bob.holds(site.Alias))
}

func (r *radio) called() string { return strings.ToUpper(r.Name[:1]) + r.Name[1:] }

func (r *radio) bye(dialog *sipmsg.Message) mcxtest.Draft {
	return r.Request(sipmsg.BYE).Within(dialog)
}

func (p *play) fire() {
	ann, bob, cat := p.ann, p.bob, p.cat
	p.asks("Cat calls the group, but is not affiliated.", cat, cat.PrearrangedCall(site.Fire), sipmsg.StatusForbidden, warning.NotAffiliated)
	call := p.does("Ann calls the group.", ann, ann.PrearrangedCall(site.Fire))
	p.hears("Bob's radio answers by itself.", bob, sipmsg.INVITE, bob.calledBy(ann))

	upgrade := decide.Distress{Emergency: decide.Raised, Client: ann.ClientID}.InCall(mcxtest.Offer)
	p.does("Ann makes it an emergency call.", ann, p.draft(ann, upgrade.Encode).Within(call))
	p.hears("Bob's radio shows the emergency.", bob, sipmsg.INVITE, bob.notices(func(n *decide.Notice) bool { return n.Emergency == decide.Raised }))

	alert := decide.Distress{Alert: decide.Raised, Client: bob.ClientID, Position: here.Report}.Message(site.Fire)
	p.does("Bob presses his alert button.", bob, p.draft(bob, alert.Encode))
	p.hears("Ann sees who needs help, and where.", ann, sipmsg.MESSAGE, ann.notices(func(n *decide.Notice) bool {
		return n.Alert == decide.Raised && n.From.Equal(bob.ID) && n.Position != nil
	}))
	p.hears("Bob gets a receipt.", bob, sipmsg.MESSAGE, bob.notices(func(n *decide.Notice) bool { return n.Receipt }))

	p.does("Ann hangs up.", ann, ann.bye(call))
	p.hears("Bob is alone, so the call ends.", bob, sipmsg.BYE, nil)
}

var here = mcxtest.Report(48.137, 11.575)

func (p *play) messages() {
	ann, bob := p.ann, p.bob
	p.does("", ann, site.LogIn(ann.Radio, mcx.MCData))
	p.does("", bob, site.LogIn(bob.Radio, mcx.MCData))
	text := datamsg.Text("Hydrant 4 is dry")
	message := p.draft(ann, func(to identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
		return mcdata.Outgoing{To: bob.ID, Payloads: []datamsg.Payload{text}}.Encode(to, hop, time.Now())
	})
	p.asks(`Ann writes to Bob: "Hydrant 4 is dry".`, ann, message, sipmsg.StatusAccepted, 0)
	p.hears("Bob reads it.", bob, sipmsg.MESSAGE, func(msg *sipmsg.Message) bool {
		received, err := mcdata.ReadMessage(msg, bob.Hop)
		return err == nil && len(received.Payloads()) == 1 && bytes.Equal(received.Payloads()[0].Data, text.Data)
	})
}

func (r *radio) listenTo(other *radio) mcxtest.Draft {
	return r.Invite("ambient-listening").WithTargets(other.ID).WithInfo(func(i *mcpttinfo.Info) { i.AmbientListening = mcpttinfo.RemoteInit })
}

func (p *play) dispatch() {
	ann, bob, cat := p.ann, p.bob, p.cat
	p.asks("Bob tries to listen to Cat's microphone.", bob, bob.listenTo(cat), sipmsg.StatusForbidden, warning.AmbientListeningNotAllowed)
	call := p.does("Ann has that right, and listens to Cat, who has stopped answering.", ann, ann.listenTo(cat))
	p.hears("Cat's radio opens its microphone without a sound.", cat, sipmsg.INVITE, func(msg *sipmsg.Message) bool {
		return cat.calledBy(ann)(msg) && msg.Header.Get("Priv-Answer-Mode") == "Auto" && msg.Header.Get("Alert-Info") == "<file:///dev/null>"
	})
	p.does("Ann stops listening.", ann, ann.bye(call))
	p.hears("The microphone closes.", cat, sipmsg.BYE, nil)

	where := &positioning.PositionRequest{Targets: []identity.URI{cat.ID}, Request: &location.Request{ID: "where-is-cat"}}
	p.does("Ann asks where Cat is.", ann, p.draft(ann, where.Encode))
	p.hears("Cat's radio is asked.", cat, sipmsg.MESSAGE, func(msg *sipmsg.Message) bool { return bytes.Contains(msg.Body, []byte("<Request ")) })
	p.does("It reports its position.", cat, cat.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(here))
	p.hears("Ann sees it on her map.", ann, sipmsg.MESSAGE, func(msg *sipmsg.Message) bool {
		report, err := positioning.ReadPositionReport(msg, ann.Hop)
		if err != nil {
			return false
		}
		got, _ := report.Report.Position.Latitude.Get()
		want, _ := here.Report.Position.Latitude.Get()
		return report.Report.ID == where.Request.ID && got == want
	})

	p.asks("Bob calls Dan, who has forwarded his calls.", bob, bob.PrivateCall(p.dan.ID), sipmsg.StatusTemporarilyUnavailable, warning.CallForwarded)
	var next mcxtest.Draft
	p.hears("Bob's radio is told to call Cat.", bob, sipmsg.MESSAGE, func(msg *sipmsg.Message) bool {
		told, err := decide.ReadRelayed(msg, bob.Hop)
		if err == nil {
			next = p.draft(bob, told.Call(mcxtest.Offer, nil).Encode)
		}
		return err == nil
	})
	call = p.does("It does so.", bob, next)
	p.hears("Cat answers.", cat, sipmsg.INVITE, cat.calledBy(bob))
	p.does("Bob hangs up.", bob, bob.bye(call))
}

func (p *play) evening() {
	for _, r := range []*radio{p.ann, p.bob} {
		p.does("", r, site.From(r.Radio, site.Account(r.Radio, mcx.MCData).LogOff()))
	}
	for _, r := range p.radios() {
		p.does(r.called()+" logs off.", r, site.From(r.Radio, site.Account(r.Radio, mcx.MCPTT).LogOff()))
	}
	p.asks("Ann calls the group once more.", p.ann, p.ann.PrearrangedCall(site.Fire), sipmsg.StatusNotFound, warning.UserUnknown)
}
