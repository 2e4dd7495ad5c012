package controlling_test

import (
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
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

type reader = func(*sipmsg.Message, *xmlsec.Hop) (*controlling.Request, error)

func (h *host) read(read reader, d mcxtest.Draft) *controlling.Request {
	h.t.Helper()
	request, err := read(d.Build(h.t), h.peer.ServerHop)
	require.NoError(h.t, err)
	return request
}

type groupProcedure = func(*controlling.Request, controlling.GroupCallFacts) controlling.Result

func (h *host) admit(procedure groupProcedure, d mcxtest.Draft, edits ...func(*controlling.GroupCallFacts)) string {
	h.t.Helper()
	request := h.read(controlling.ReadInvite, d)
	user := request.Sender()
	facts := controlling.GroupCallFacts{SenderFacts: h.sender(user), Dialog: h.newDialog(user), Session: h.newSession(), Answer: mcxtest.Answer}
	return h.decide(user, func(records controlling.Records) controlling.Result {
		facts.Records = records
		for _, edit := range edits {
			edit(&facts)
		}
		return procedure(request, facts)
	})
}

// calls starts or joins the group's call.
func (h *host) calls(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.admit(h.policy.GroupCall, h.groupCall(user, indicators))
}

// callsReliably does the same for a user who can acknowledge a 183.
func (h *host) callsReliably(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.admit(h.policy.GroupCall, h.groupCall(user, indicators).Add("Supported", "100rel"))
}

// rings decides a call that has no group.
func (h *host) rings(d mcxtest.Draft, edits ...func(*controlling.PrivateCallFacts)) string {
	h.t.Helper()
	request := h.read(controlling.ReadInvite, d)
	facts := controlling.PrivateCallFacts{Profile: h.profile(ann), Dialog: h.newDialog(ann), Session: h.newSession(), Functions: map[identity.Key]identity.URI{}}
	for _, user := range []identity.URI{ann, bob, cat, dan} {
		facts.Functions[user.Key()] = h.member(user).Function
	}
	for _, edit := range edits {
		edit(&facts)
	}
	return h.decide(ann, func(controlling.Records) controlling.Result {
		if request.SessionType() == mcpttinfo.AmbientSession {
			return h.policy.AmbientListening(request, facts)
		}
		return h.policy.PrivateCall(request, facts)
	})
}

func (h *host) reInviteWith(user identity.URI, d mcxtest.Draft) string {
	h.t.Helper()
	request := h.read(controlling.ReadReInvite, d.InDialog())
	return h.decide(user, func(records controlling.Records) controlling.Result {
		return h.policy.ReInvite(request, controlling.ReInviteFacts{Records: records, SenderFacts: h.sender(user), Dialog: h.dialogs[user]})
	})
}

func (h *host) reInvites(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.reInviteWith(user, h.groupCall(user, indicators))
}

func (h *host) alertWith(d mcxtest.Draft) string {
	h.t.Helper()
	request := h.read(controlling.ReadAlert, d)
	return h.decide(request.Sender(), func(records controlling.Records) controlling.Result {
		return h.policy.Alert(request, controlling.AlertFacts{Records: records, SenderFacts: h.sender(request.Sender())})
	})
}

func (h *host) alerts(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.alertWith(h.message(user, indicators))
}

type dialogEvent = func(controlling.DialogFacts) controlling.Result

func (h *host) inDialog(dialog procedure.DialogID, event dialogEvent) string {
	h.t.Helper()
	return h.decide(h.users[dialog], func(records controlling.Records) controlling.Result {
		return event(controlling.DialogFacts{Records: records, Dialog: dialog, Function: mcxtest.Participating})
	})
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

func giving(r *procedure.Response, event func(*procedure.Response, controlling.DialogFacts) controlling.Result) dialogEvent {
	return func(facts controlling.DialogFacts) controlling.Result { return event(r, facts) }
}

// answers is the user's response to our INVITE.
func (h *host) answers(user identity.URI, status sipmsg.Status, headers ...string) string {
	h.t.Helper()
	return h.in(user, giving(response(status, headers...), h.policy.InviteResponse))
}

// promises is the 183 of a user who will answer automatically.
func (h *host) promises(user identity.URI) string {
	h.t.Helper()
	return h.answers(user, 183, "P-Answer-State", "Unconfirmed")
}

// reAnswers is the user's response to our re-INVITE.
func (h *host) reAnswers(user identity.URI, status sipmsg.Status) string {
	h.t.Helper()
	return h.in(user, giving(response(status), h.policy.ReInviteResponse))
}

func (h *host) bye(d mcxtest.Draft) dialogEvent {
	bye := h.read(controlling.ReadBye, d.InDialog())
	return func(facts controlling.DialogFacts) controlling.Result { return h.policy.Bye(bye, facts) }
}

func (h *host) leaves(user identity.URI) string {
	h.t.Helper()
	return h.in(user, h.bye(h.peer.Request(sipmsg.BYE)))
}

func (h *host) retry(dialog procedure.DialogID) string {
	h.t.Helper()
	delete(h.retries, dialog)
	return h.expiry(h.newest(controlling.RetryTimer, h.users[dialog]))
}

func (h *host) expires(timer procedure.TimerName) string {
	h.t.Helper()
	delete(h.timers, timer)
	return h.expiry(h.newest(timer, ""))
}

// newest returns a timer's last start. One that this host has not seen start has no name
// for it, like those of format version 1.
func (h *host) newest(timer procedure.TimerName, user identity.URI) controlling.Timer {
	for _, start := range slices.Backward(h.starts) {
		if start.Name == timer && start.User == user {
			return start
		}
	}
	return controlling.Timer{Name: timer, User: user}
}

func (h *host) expiry(timer controlling.Timer) string {
	h.t.Helper()
	return h.decide(timer.User, func(records controlling.Records) controlling.Result { return h.policy.Expired(timer, records) })
}

// noticeFor returns that of the first MESSAGE for a user in the last result.
func (h *host) noticeFor(user identity.URI) controlling.Notice {
	h.t.Helper()
	i := slices.IndexFunc(h.last.Send, func(r *procedure.Request) bool { return r.Method == sipmsg.MESSAGE && h.addressee(r) == user })
	require.GreaterOrEqual(h.t, i, 0)
	return h.last.Notices[h.last.Send[i]]
}

// messageEnds is the final status of a notice's MESSAGE.
func (h *host) messageEnds(n controlling.Notice, status sipmsg.Status) string {
	h.t.Helper()
	return h.decide(n.Member(), func(records controlling.Records) controlling.Result {
		return h.policy.MessageResponse(status, n, h.member(n.Member()), records)
	})
}

func (h *host) reminds(topic string) string {
	h.t.Helper()
	n := h.reminders[topic].Notice
	delete(h.reminders, topic)
	return h.decide(n.Member(), func(records controlling.Records) controlling.Result {
		return h.policy.Remind(n, h.member(n.Member()), records)
	})
}

func (h *host) release(reason mcpttinfo.ReleaseReason) string {
	h.t.Helper()
	return h.decide("", func(records controlling.Records) controlling.Result { return h.policy.Release(records, reason) })
}

func (h *host) affiliates(user identity.URI) string {
	h.t.Helper()
	h.affiliated[user] = true
	return h.decide(user, func(records controlling.Records) controlling.Result {
		return h.policy.Affiliated(h.member(user), records)
	})
}

func (h *host) deaffiliates(user identity.URI) string {
	h.t.Helper()
	delete(h.affiliated, user)
	return h.decide(user, func(records controlling.Records) controlling.Result { return h.policy.Deaffiliated(user, records) })
}

// running starts a prearranged call of ann's that these users answer and the others refuse.
func (h *host) running(users ...identity.URI) *host {
	h.t.Helper()
	h.calls(ann, "")
	for _, user := range users {
		h.answers(user, 200)
	}
	for _, user := range []identity.URI{bob, cat, dan} {
		if h.leg(user).State() == controlling.Pending {
			h.answers(user, 486)
		}
	}
	require.Equal(h.t, controlling.In, h.leg(ann).State())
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
		tell(r.Info, method(r), name(h.addressee(r)))
	}
	for _, r := range o.AfterACK {
		tell(r.Info, "then", method(r), name(h.addressee(r)))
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
