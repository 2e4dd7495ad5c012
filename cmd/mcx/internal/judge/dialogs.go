package judge

import (
	"cmp"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// As much of SIP as a judgement shows.

// A dialog is one that a request has opened. It is found by its Call-ID, since the tags in a capture are another server's.
type dialog struct {
	id        procedure.DialogID
	key       procedure.Key
	role      Role
	hop       *xmlsec.Hop
	remoteTag string
}

// The judge's own timers, by Call-ID. A capture may lack the end of a call, or a response.
const (
	dialogLimit   procedure.Kind = "judge.dialog"
	responseLimit procedure.Kind = "judge.response"

	longestSilence, longestRinging = 30 * time.Minute, 3 * time.Minute
)

func (j *Judge) limit(kind procedure.Kind, callID string, after time.Duration) {
	j.memory.SetTimer(procedure.Key{Kind: kind, ID: callID}, memory.After(j.now, after))
}

func (e *request) findDialog() {
	callID := e.Msg.Header.Get("Call-ID")
	d := e.judge.dialogs[callID]
	if d == nil || d.role != e.Role || d.remoteTag != sip.TagOf(e.Msg.Header.Get("From")) {
		return
	}
	e.in, e.Key, e.Dialog, e.Hop = d, d.key, d.id, d.hop
	if e.Msg.Method == sipmsg.BYE {
		e.judge.forget(callID)
	} else if e.Msg.Method != sipmsg.SUBSCRIBE {
		e.judge.limit(dialogLimit, strings.Clone(callID), longestSilence)
	}
}

func (j *Judge) forget(callID string) {
	delete(j.dialogs, callID)
	j.limit(dialogLimit, callID, 0)
}

func (j *Judge) lose(callID string) {
	if d := j.dialogs[callID]; d != nil {
		j.forget(callID)
		j.happen(procedure.Event{Key: d.key, Name: procedure.Lost, Dialog: d.id})
	}
}

// End ends the dialog with this Call-ID, if there is one. It is for an end that the judge has not
// decided, such as a BYE that the real server has sent.
func (j *Judge) End(now time.Time, callID string) {
	j.moveTo(now)
	j.lose(callID)
}

func (e *request) reply(out *procedure.Outcome) {
	if callID := strings.Clone(e.Msg.Header.Get("Call-ID")); out.Accept != (procedure.Key{}) {
		e.in = &dialog{e.Dialog, out.Accept, e.Role, e.Hop, strings.Clone(sip.TagOf(e.Msg.Header.Get("From")))}
		if e.judge.dialogs[callID] = e.in; e.Msg.Method == sipmsg.INVITE {
			e.judge.limit(dialogLimit, callID, longestSilence)
		}
	}
	if out.Provisional != nil {
		e.respond(out.Provisional)
	}
	if out.Response != nil {
		e.respond(out.Response)
	} else if reply := out.Verdict.Reply(e.Msg); reply != nil {
		e.keep(reply)
	}
}

func (e *request) respond(response *procedure.Response) {
	addressed := *response
	if e.in != nil && response.Status < sipmsg.StatusMultipleChoices && sip.RefreshesTarget(e.Msg.Method) {
		addressed.Contact.URI = cmp.Or(response.Contact.URI, e.contact(e.Role))
	}
	if msg, err := addressed.Encode(e.Msg, e.Hop); err != nil {
		e.unwritten = cmp.Or(e.unwritten, err)
	} else {
		e.keep(msg)
	}
}

func (e *request) contact(role Role) identity.URI {
	return cmp.Or(e.PolicyOf(role).Contact, e.NameOf(role))
}

func (e *request) keep(response *sipmsg.Message) {
	if !e.Msg.InDialog() && e.Msg.Header.Get("To") != "" {
		response.Header.Set("To", e.Msg.Header.Get("To")+";tag="+cmp.Or(string(e.Dialog), e.NewID()))
	}
	if e.in != nil && response.Status < sipmsg.StatusMultipleChoices && sip.RefreshesTarget(e.Msg.Method) && response.Header.Get("Contact") == "" {
		response.Header.Add("Contact", "<"+string(e.contact(e.Role))+">")
	}
	if response.Status.IsProvisional() {
		e.result.Provisional = response
	} else {
		e.result.Reply = response
	}
}

// A Sent is a request that follows from a message.
type Sent struct {
	Message *sipmsg.Message
	callID  string
}

// send gives a request the headers of a SIP stack. One within a dialog gets a To tag, and goes to the address of
// its recipient. The NOTIFYs of a REFER are left out, like all else that only tells of a request's progress.
func (e *request) send(by *router.Event, r *procedure.Request) {
	if r.Method == sipmsg.NOTIFY && strings.HasPrefix(r.Header.Get("Event"), "refer") {
		return
	}
	role, addressed := by.RoleTo(r.Recipient), *r
	if addressed.URI, _ = router.CutClient(r.URI); sip.RefreshesTarget(r.Method) {
		addressed.Contact.URI = cmp.Or(r.Contact.URI, e.contact(role))
	}
	msg, err := addressed.Encode(by.HopOf(r))
	if err != nil {
		e.unwritten = cmp.Or(e.unwritten, err)
		return
	}
	callID, to := e.NewID(), "<"+string(addressed.URI.Without("transport"))+">"
	if r.InDialog {
		to += ";tag=" + e.NewID()
	}
	msg.Header = append(sipmsg.Header{
		{Name: "Via", Value: "SIP/2.0/UDP " + e.address(role) + ";branch=z9hG4bK" + e.NewID()}, {Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: "<" + string(e.NameOf(role)) + ">;tag=" + e.NewID()}, {Name: "To", Value: to},
		{Name: "Call-ID", Value: callID}, {Name: "CSeq", Value: "1 " + string(r.Method)},
	}, msg.Header...)
	e.result.Send = append(e.result.Send, Sent{msg, callID})
	if r.Key != (procedure.Key{}) && e.Msg != nil {
		e.judge.awaited[callID] = procedure.Event{Key: r.Key, Name: procedure.Responded, Dialog: r.Dialog, Method: r.Method, Recipient: r.Recipient}
		e.judge.limit(responseLimit, callID, longestRinging)
	}
}

func (e *request) address(role Role) string {
	return cmp.Or(sip.HostPort(e.NameOf(role)), "mcx.invalid")
}

// Answer plays the next hop of a request in a judgement's Send, and answers it with this final
// status. A call that is never answered counts towards its user's limit for three minutes.
func (j *Judge) Answer(now time.Time, sent Sent, status sipmsg.Status) {
	j.moveTo(now)
	j.respond(sent.callID, status)
}

func (j *Judge) respond(callID string, status sipmsg.Status) {
	if event, found := j.awaited[callID]; found {
		delete(j.awaited, callID)
		j.limit(responseLimit, callID, 0)
		event.Response = procedure.Source{}.NewResponse(status, procedure.Recipient{})
		j.happen(event)
	}
}
