package controlling_test

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// The messages and events that a host meets. Indicators are written as in "E+ A-": E is
// emergency-ind, P imminentperil-ind and A alert-ind, and + is true and - is false.

func indicating(text string) func(*mcpttinfo.Info) {
	return func(info *mcpttinfo.Info) {
		info.ClientID = optional.Of(clientID)
		for _, word := range strings.Fields(text) {
			*map[byte]*optional.Value[bool]{'E': &info.Emergency, 'P': &info.ImminentPeril, 'A': &info.Alert}[word[0]] = optional.Of(word[1] == '+')
		}
	}
}

func (h *host) groupCall(user identity.URI, indicators string) mcxtest.Draft {
	kind := mcpttinfo.Prearranged
	if h.group != nil && !h.group.Prearranged {
		kind = mcpttinfo.Chat
	}
	return h.peer.Invite(kind, user, fire).Without("Supported").With("Supported", "timer").WithInfo(indicating(indicators))
}

func (h *host) privateCall(kind mcpttinfo.SessionType, indicators string, callees ...identity.URI) mcxtest.Draft {
	return h.peer.Invite(kind, ann, "").WithTargets(callees...).WithInfo(indicating(indicators))
}

func (h *host) message(user identity.URI, indicators string) mcxtest.Draft {
	return h.peer.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).CalledBy(user).About(fire).WithInfo(indicating(indicators))
}

type reader = func(*sipmsg.Message, *xmlsec.Hop) (*controlling.Incoming, error)

func (h *host) read(read reader, d mcxtest.Draft) *controlling.Incoming {
	h.t.Helper()
	request, err := read(d.Build(h.t), h.peer.ServerHop)
	require.NoError(h.t, err)
	return request
}

// admit decides an INVITE for the group.
func (h *host) admit(d mcxtest.Draft, edits ...func(*controlling.Facts)) string {
	h.t.Helper()
	request := h.read(controlling.ReadInvite, d)
	facts := h.facts(request.Sender())
	facts.Dialog, facts.Session, facts.Answer = h.newDialog(request.Sender()), h.newSession(), mcxtest.Answer
	for _, edit := range edits {
		edit(&facts)
	}
	return h.decide(facts, func(f controlling.Facts) procedure.Outcome { return h.policy.Invite(request, f) })
}

// rejoins addresses the INVITE to the running call.
func (h *host) rejoins(d mcxtest.Draft, edits ...func(*controlling.Facts)) string {
	h.t.Helper()
	return h.admit(d.To(cmp.Or(h.now().Session, mcxtest.ID("over"))), edits...)
}

// calls starts or joins the group's call.
func (h *host) calls(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.admit(h.groupCall(user, indicators))
}

// callsReliably does the same for a user who can acknowledge a 183.
func (h *host) callsReliably(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.admit(h.groupCall(user, indicators).Add("Supported", "100rel"))
}

// rings decides a call that has no group.
func (h *host) rings(d mcxtest.Draft, edits ...func(*controlling.Facts)) string {
	h.t.Helper()
	return h.admit(d, append(edits, func(f *controlling.Facts) { f.Answer = "" })...)
}

func (h *host) reInviteWith(user identity.URI, d mcxtest.Draft) string {
	h.t.Helper()
	return h.in(user, request(h.policy.ReInvite, h.read(controlling.ReadReInvite, d.InDialog()), ""))
}

func (h *host) reInvites(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.reInviteWith(user, h.groupCall(user, indicators))
}

func (h *host) alertWith(d mcxtest.Draft, edits ...func(*controlling.Facts)) string {
	h.t.Helper()
	alert := h.read(controlling.ReadAlert, d)
	facts := h.facts(alert.Sender())
	for _, edit := range edits {
		edit(&facts)
	}
	return h.decide(facts, func(f controlling.Facts) procedure.Outcome { return h.policy.Alert(alert, f) })
}

func (h *host) alerts(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.alertWith(h.message(user, indicators))
}

type dialogEvent = func(*host, controlling.Facts) procedure.Outcome

func (h *host) inDialog(dialog procedure.DialogID, event dialogEvent) string {
	h.t.Helper()
	facts := h.facts(h.users[dialog])
	facts.Dialog, facts.Key = dialog, h.keys[dialog]
	return h.decide(facts, func(f controlling.Facts) procedure.Outcome { return event(h, f) })
}

// request is one in a dialog. The answer is that of a media plane, or empty.
func request(decideIt func(*controlling.Incoming, controlling.Facts) procedure.Outcome, r *controlling.Incoming, answer string) dialogEvent {
	return func(_ *host, f controlling.Facts) procedure.Outcome {
		f.Answer = answer
		return decideIt(r, f)
	}
}

func happens(name procedure.EventName) dialogEvent {
	return func(h *host, f controlling.Facts) procedure.Outcome {
		return h.policy.Event(procedure.Event{Key: f.Key, Name: name, Dialog: f.Dialog}, f)
	}
}

// in decides an event in the user's newest dialog.
func (h *host) in(user identity.URI, event dialogEvent) string {
	h.t.Helper()
	return h.inDialog(h.dialogs[user], event)
}

// response takes headers as pairs of a name and a value.
func response(status sipmsg.Status, headers ...string) *procedure.Response {
	r := &procedure.Response{Status: status}
	if status.IsSuccess() {
		r.SDP = mcxtest.Answer
	}
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Add(pair[0], pair[1])
	}
	return r
}

func responded(key procedure.Key, dialog procedure.DialogID, method sipmsg.Method, r *procedure.Response) procedure.Event {
	return procedure.Event{Key: key, Name: procedure.Responded, Dialog: dialog, Method: method, Recipient: procedure.Recipient{ID: mcxtest.Participating}, Response: r}
}

// giving is a response to our INVITE, and givingAgain one to our newest re-INVITE.
func giving(r *procedure.Response) dialogEvent {
	return func(h *host, f controlling.Facts) procedure.Outcome {
		return h.policy.Event(responded(f.Key, f.Dialog, sipmsg.INVITE, r), f)
	}
}

func givingAgain(r *procedure.Response) dialogEvent {
	return func(h *host, f controlling.Facts) procedure.Outcome {
		return h.policy.Event(responded(h.reInviting[f.Dialog], f.Dialog, sipmsg.INVITE, r), f)
	}
}

// updated is the 200 to our UPDATE.
func updated(h *host, f controlling.Facts) procedure.Outcome {
	return h.policy.Event(responded(f.Key, f.Dialog, sipmsg.UPDATE, response(200)), f)
}

// answers is the user's response to our INVITE.
func (h *host) answers(user identity.URI, status sipmsg.Status, headers ...string) string {
	h.t.Helper()
	return h.in(user, giving(response(status, headers...)))
}

// promises is the 183 of a user who will answer automatically.
func (h *host) promises(user identity.URI) string {
	h.t.Helper()
	return h.answers(user, 183, "P-Answer-State", "Unconfirmed")
}

// reAnswers is the user's response to our re-INVITE.
func (h *host) reAnswers(user identity.URI, status sipmsg.Status) string {
	h.t.Helper()
	return h.in(user, givingAgain(response(status)))
}

func (h *host) bye(d mcxtest.Draft) dialogEvent {
	return request(h.policy.Bye, h.read(controlling.ReadBye, d.InDialog()), "")
}

func (h *host) leaves(user identity.URI) string {
	h.t.Helper()
	return h.in(user, h.bye(h.peer.Request(sipmsg.BYE)))
}

func (h *host) retry(dialog procedure.DialogID) string {
	h.t.Helper()
	delete(h.retries, dialog)
	return h.expiry(h.newest(retryTimer, h.users[dialog]))
}

func (h *host) expires(timer string) string {
	h.t.Helper()
	delete(h.timers, timer)
	return h.expiry(h.newest(timer, ""))
}

// newest returns the key of a timer's last start, or of one that has never been.
func (h *host) newest(timer string, user identity.URI) procedure.Key {
	for _, key := range slices.Backward(h.starts) {
		if started, of := timerOf(key); started == timer && of == user {
			return key
		}
	}
	return procedure.Key{Owner: h.owner, Kind: "controlling.timer", ID: string(user) + " " + timer + " "}
}

func (h *host) event(e procedure.Event) string {
	h.t.Helper()
	return h.decide(h.facts(""), func(f controlling.Facts) procedure.Outcome { return h.policy.Event(e, f) })
}

func (h *host) expiry(key procedure.Key) string {
	h.t.Helper()
	return h.event(procedure.Event{Key: key, Name: procedure.Expired})
}

// noticeFor returns the first MESSAGE for a user in the last outcome.
func (h *host) noticeFor(user identity.URI) *procedure.Request {
	h.t.Helper()
	i := slices.IndexFunc(h.last.Send, func(r *procedure.Request) bool { return r.Method == sipmsg.MESSAGE && h.addressee(r) == user })
	require.GreaterOrEqual(h.t, i, 0)
	return h.last.Send[i]
}

// messageEnds is the final status of a MESSAGE, or of a BYE.
func (h *host) messageEnds(r *procedure.Request, status sipmsg.Status) string {
	h.t.Helper()
	return h.event(responded(r.Key, r.Dialog, r.Method, &procedure.Response{Status: status}))
}

// reminder returns the only one.
func (h *host) reminder() string {
	h.t.Helper()
	require.Len(h.t, h.reminders, 1)
	return slices.Collect(maps.Keys(h.reminders))[0]
}

func (h *host) reminds(id string) string {
	h.t.Helper()
	delete(h.reminders, id)
	return h.expiry(procedure.Key{Owner: h.owner, Kind: "controlling.reminder", ID: id})
}

func (h *host) release(reason mcpttinfo.ReleaseReason) string {
	h.t.Helper()
	return h.decide(h.facts(""), func(f controlling.Facts) procedure.Outcome { return h.policy.Release(h.owner, reason, f) })
}

func (h *host) remove(user identity.URI) string {
	h.t.Helper()
	return h.decide(h.facts(""), func(f controlling.Facts) procedure.Outcome { return h.policy.Remove(h.owner, user, f) })
}

func (h *host) silence() string {
	h.t.Helper()
	return h.decide(h.facts(""), func(f controlling.Facts) procedure.Outcome { return h.policy.Silence(h.owner, f) })
}

func (h *host) affiliates(user identity.URI) string {
	h.t.Helper()
	h.affiliated[user] = true
	return h.event(procedure.Event{Key: engine.MemberKey(fire, user), Name: engine.Affiliated})
}

func (h *host) deaffiliates(user identity.URI) string {
	h.t.Helper()
	delete(h.affiliated, user)
	return h.event(procedure.Event{Key: engine.MemberKey(fire, user), Name: engine.Deaffiliated})
}

// running starts a prearranged call of ann's that these users answer and the others refuse.
func (h *host) running(users ...identity.URI) *host {
	h.t.Helper()
	h.calls(ann, "")
	for _, user := range users {
		h.answers(user, 200)
	}
	for _, user := range []identity.URI{bob, cat, dan} {
		if among(h.now().Pending, user) {
			h.answers(user, 486)
		}
	}
	require.True(h.t, among(h.now().In, ann))
	return h
}

// story tells an outcome's messages in order, as in "200/123; MESSAGE bob E+". A reply
// to the request is its status and warnings, and any other message names its user.
func (h *host) story(o procedure.Outcome) string {
	var lines []string
	tell := func(info *mcpttinfo.Info, words ...string) {
		lines = append(lines, strings.Join(strings.Fields(strings.Join(words, " ")+" "+gist(info)), " "))
	}
	if o.Provisional != nil {
		tell(nil, statusLine(o.Provisional.Status, o.Provisional.Header))
	}
	switch {
	case o.Response != nil:
		tell(o.Response.Info, statusLine(o.Response.Status, o.Response.Header))
	case o.Verdict.Status != 0:
		tell(nil, statusLine(o.Verdict.Status, o.Verdict.Header))
	}
	for _, r := range o.Answers {
		tell(r.Info, statusLine(r.Status, r.Header), "to", name(h.users[r.Dialog]))
	}
	for _, r := range o.Send {
		tell(r.Info, map[bool]string{true: "then"}[r.AfterACK], method(r), name(h.addressee(r)))
	}
	return strings.Join(lines, "; ")
}

func (h *host) addressee(r *procedure.Request) identity.URI {
	if r.Method != sipmsg.MESSAGE {
		return h.users[r.Dialog]
	}
	return valueOf(r.Info.RequestURI)
}

func method(r *procedure.Request) string {
	if r.Method == sipmsg.INVITE && r.InDialog {
		return "re-INVITE"
	}
	return string(r.Method)
}

func statusLine(status sipmsg.Status, header sipmsg.Header) string {
	line := strconv.Itoa(int(status))
	for value := range header.Values("Warning") {
		_, text, _ := strings.Cut(value, `"`)
		line += "/" + text[:3]
	}
	return line + " " + header.Get("P-Answer-State")
}

// gist returns a document's indicators and its reason for a release.
func gist(info *mcpttinfo.Info) (text string) {
	if info == nil {
		return ""
	}
	for i, indicator := range []optional.Value[bool]{info.Emergency, info.ImminentPeril, info.Alert} {
		if value, err := indicator.Get(); err == nil {
			text += "EPA"[i:i+1] + map[bool]string{true: "+ ", false: "- "}[value]
		}
	}
	return text + string(info.ReleaseReason)
}

func valueOf[T any](v optional.Value[T]) T {
	value, _ := v.Get()
	return value
}

// received returns the mcptt-info that the peer reads in a request of ours.
func (h *host) received(r *procedure.Request) *mcpttinfo.Info {
	h.t.Helper()
	msg, err := r.Encode(xmlsec.Clear())
	require.NoError(h.t, err)
	parts, err := msg.Parts()
	require.NoError(h.t, err)
	info, err := mcpttinfo.Find(parts, mcx.MCPTT)
	require.NoError(h.t, err)
	return info
}
