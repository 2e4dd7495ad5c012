package decide

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Bye is a BYE in either dialog of a call. [ReadBye] fills it, and the zero Bye is one
// with no body.
type Bye struct {
	Info *mcpttinfo.Info // may give a ReleaseReason

	reception engine.Reception
}

// ReadBye reads a BYE for [Policy.Bye]. A call must be able to end, so a body that cannot
// be read, verified or decrypted is left out, and is no error.
func ReadBye(msg *sipmsg.Message, hop *xmlsec.Hop) (*Bye, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.BYE); err != nil {
		return nil, err
	}
	var r engine.Reader
	info, err := r.OpenInfo(msg, hop, sipmsg.BYE)
	if err := cmp.Or(err, r.Locked); err != nil {
		info = nil
		r.Leave("the body is left out: " + err.Error())
	}
	return &Bye{info, r.Finish(mcx.MCPTT)}, nil
}

// Bye ends a call at a participating function (TS 24.379 6.3.2.1.6 and 6.3.2.2.8). The BYE goes on
// in the call's other dialog, whose response is the reply. A pre-established session survives its
// call, so there the controlling function's BYE is answered at once, and the client hears from the
// media plane. A client's BYE in such a session ends it with all its calls (8.4.2).
//
// A BYE that requires an unknown extension gets 420, and ends its call all the same, since its sender has.
func (p Policy) Bye(bye *Bye, facts Facts) Outcome {
	d := p.newDecision(&facts, facts.Key.Owner)
	if facts.Key.Kind == engine.SessionKind {
		session, found := d.session(facts.Key)
		if !found {
			return d.noCall()
		}
		d.release(session, true)
		return d.Outcome()
	}
	d.Begin("TS 24.379 6.3.2.1.6", 2)
	c := d.inCall()
	switch {
	case !d.Admit(&bye.reception, nil, false):
	case c == nil || !c.call.Answered:
		d.Status = sipmsg.StatusOK
		d.did("the BYE gets 200: the call has ended, or has not been answered")
	case c.branch.State.stored.onSession():
		d.Status = sipmsg.StatusOK
		d.did("the BYE gets 200, and the pre-established session goes on")
	default:
		c.passBye(bye)
	}
	d.Note(bye.reception.LeftOut)
	if c != nil && c.fromClient {
		d.endBranch(c.call, c.call.branchIn(facts.Dialog))
	} else if c != nil {
		d.end(c.call)
	}
	return d.Outcome()
}

func (c *inCall) passBye(bye *Bye) *Request {
	next := c.onward(c.branch.State.stored.Source.And(bye.reception.Source), sipmsg.BYE)
	if c.fromClient {
		next.Info = c.PartingWords(bye.Info)
	} else if bye.Info != nil && !bye.Info.IsEncrypted() {
		next.Info = c.ForClient(bye.Info, mcx.MCPTT)
	}
	if next.Info != nil && next.Check() != nil {
		next.Info = nil // a call must be able to end
	}
	c.sendAsOurs(next)
	c.did("the BYE goes on")
	return next
}
