package memhost

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// The two points of a gateway. Only a [Judge] has these roles.
const (
	GatewayExit  Role = "gateway-exit"
	GatewayEntry Role = "gateway-entry"
)

// Roles returns every role.
func Roles() []Role { return []Role{Client, Server, Controlling, GatewayExit, GatewayEntry} }

func (e *event) passGateway() {
	policy := gateway.Policy{Policy: e.policyOf(e.role)}
	decideIt := policy.Exit
	if e.role == GatewayEntry {
		decideIt = policy.Entry
	}
	v := decideIt(e.msg, e.dir.GatewayFacts())
	e.settle(decide.Outcome{Verdict: v.Verdict})
	if v.Allowed {
		e.emit(sip.Envelope{Side: sip.Side(e.role), Message: v.Message, NextHop: cmp.Or(v.Message.RequestURI, "sip:next.invalid")})
	}
}

// A Judgement is all that follows at once from one message.
type Judgement struct {
	Procedure decide.Procedure
	Verdict   decide.Verdict

	// Commencement is how a call to one of our users starts.
	Commencement answermode.Mode

	// Reply is nil while it waits for the next hop's. Provisional may be nil too.
	Reply, Provisional *sipmsg.Message

	// Send are the requests that are due now, and those that follow whatever anyone answers.
	Send []Envelope

	Changes []procedure.Note
}

// A Judge decides messages out of their context, as a tool does with a file or a capture. It
// stands in for a host: it leaves out SIP's own checks, and believes what a request claims of
// its dialog. Its tags and session identities are made from the Call-ID, so that two runs can
// be compared. Each decision sees the changes of the earlier ones.
type Judge struct {
	// HostKeys chooses keys as a [Host] does, which a capture needs. A message from our own other
	// function is then read with keys derived from that function's identity.
	HostKeys bool

	host    *Host
	current *Judgement
	request *sipmsg.Message
	err     error
	seed    string
	made    int
}

// NewJudge returns a judge with the state that the directory describes.
func NewJudge(dir *directory.Directory) *Judge {
	j := &Judge{current: new(Judgement)}
	j.host = newHost(Config{Directory: dir, RegisterFrom: Client, Send: j.sent, Observe: j.observed, NewID: j.newID}, true)
	j.host.cores[netip.Addr{}], j.host.onlyStatedHolders = true, true // a message with no source comes from the SIP core
	j.host.dataShortCuts = dataShortCuts{assumeHeld: true, wholeNotes: true}
	j.host.stateControlledCalls()
	return j
}

// Decide decides a message. Pass the error with which [sipmsg.Parse] has returned it, if any.
//
// Its own error means that there is no verdict. That wraps [decide.ErrOtherProcedure] if the
// role has no procedure for the message.
func (j *Judge) Decide(now time.Time, role Role, msg *sipmsg.Message, unreadable error) (Judgement, error) {
	isRequest := msg != nil && msg.Method != "" && msg.Method != sipmsg.ACK
	switch {
	case !slices.Contains(Roles(), role):
		return Judgement{}, errors.New("there is no such role")
	case msg == nil:
		return Judgement{}, cmp.Or(unreadable, sipmsg.ErrNotSIP)
	case !isRequest && unreadable != nil:
		return Judgement{}, fmt.Errorf("a response or an ACK cannot be refused: %w", unreadable)
	case !isRequest && role != GatewayExit && role != GatewayEntry:
		return Judgement{}, mcmsg.OtherProcedure("a response or an ACK")
	}
	j.host.statedKeys = !j.HostKeys
	j.host.Tick(now)
	j.current, j.request, j.err, j.seed = new(Judgement), msg, nil, msg.Header.Get("Call-ID")
	arrived := Envelope{Role: role, Message: msg, Peer: Peer{Reliable: true}}
	j.host.at(now, func() { j.host.sip.Take(arrived.toSIP(), unreadable) })
	result := *j.current
	if msg.Method == sipmsg.REGISTER {
		result.Changes = onceEach(result.Changes)
	}
	j.current, j.request = new(Judgement), nil
	return result, j.err
}

// Answer plays the next hop of a request in a judgement's Send, and answers it with this
// status. A call that was never answered stays open, and counts towards its user's limit.
func (j *Judge) Answer(now time.Time, sent Envelope, status sipmsg.Status) {
	if sent.Message != nil {
		j.host.Receive(now, Envelope{Role: sent.Role, Message: sent.Message.Response(status)})
		j.current = new(Judgement)
	}
}

// End ends the dialog with this Call-ID, if there is one. It is for an end that the judge has not
// decided, such as a BYE that the real server has sent.
func (j *Judge) End(now time.Time, callID string) {
	j.host.at(now, func() { j.host.sip.LoseCall(callID) })
	j.current = new(Judgement)
}

func (j *Judge) newID() string {
	j.made++
	digest := sha256.Sum256(fmt.Append(nil, j.made, " ", j.seed))
	return hex.EncodeToString(digest[:8])
}

func (j *Judge) sent(e Envelope) {
	switch status := e.Message.Status; {
	case e.NextHop != "":
		j.current.Send = append(j.current.Send, e)
	case j.request == nil || status == sipmsg.StatusTrying || e.Message.Header.Get("CSeq") != j.request.Header.Get("CSeq") || e.Message.Header.Get("Call-ID") != j.seed:
	case status.IsProvisional():
		j.current.Provisional = e.Message
	default:
		j.current.Reply = e.Message
	}
}

func (j *Judge) observed(r Record) {
	if r.Request != nil && r.Request == j.request {
		j.current.Procedure, j.current.Verdict = r.Procedure, r.Outcome.Verdict
	}
	if r.Err != nil && (r.Request == nil || errors.Is(r.Err, decide.ErrOtherProcedure)) {
		j.err = cmp.Or(j.err, r.Err)
	}
	for _, change := range r.Outcome.Old {
		if change.Kind() != procedure.KindRecord {
			j.current.Changes = append(j.current.Changes, procedure.Note{Kind: procedure.NoteKind(change.Kind()), Attrs: change.LogValue().Group()})
		}
	}
	for _, note := range r.Outcome.Notes {
		if note.Kind == "commencement" {
			j.current.Commencement = answermode.Mode(note.Attrs[0].Value.String())
		} else {
			j.current.Changes = append(j.current.Changes, note)
		}
	}
}

// LikelyRole returns the role of the function that a request seems to be on its way to, among
// Client, Server and Controlling. It is a hint for a person: never let a message choose its role.
func LikelyRole(msg *sipmsg.Message) Role {
	if msg == nil {
		return Client
	}
	parts, _ := msg.Parts() // what cannot be read gives no hint
	voice, _ := mcpttinfo.Find(parts, mcx.MCPTT)
	data, _ := mcpttinfo.Find(parts, mcx.MCData)
	switch info := mcmsg.OrEmpty(cmp.Or(voice, data)); {
	case mcmsg.IsFocus(msg.Header) || !info.CallingGroup.IsZero() && !info.RequestURI.IsZero() || msg.Method == sipmsg.NOTIFY:
		return Server
	case !info.CallingUser.IsZero():
		return Controlling
	}
	return Client
}
