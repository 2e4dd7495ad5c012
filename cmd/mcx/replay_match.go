package main

import (
	"cmp"
	"errors"
	"hash/maphash"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/capture"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Entries come out in order, so each waits until the requests before it have their final
// responses. These bound that wait, and the memory of what was seen.
const (
	longestWait = 3 * time.Minute // timer C of RFC 3261 16.6
	mostWaiting = 20_000
	mostSeen    = 100_000
)

const unknownProcedure decide.Procedure = "unknown"

// A replayer decides the requests of a capture, and matches them with their responses.
type replayer struct {
	role     judge.Role
	only     netip.AddrPort
	judge    *judge.Judge // nil without a directory
	keys     keyring
	describe bool
	out      func(*entry) error
	report   func(capture.Problem)

	now   time.Time
	queue []*entry
	open  map[string]*entry // by transaction
	seen  recent[uint64, bool]
	tags  recent[string, string] // our entity tag for each of the real server's (RFC 3903)
	seed  maphash.Seed
}

// waiting is what a request's final response needs.
type waiting struct {
	transaction string
	sent        []judge.Sent
	tag         string
	method      sipmsg.Method
	inDialog    bool
}

func newReplayer(role judge.Role) *replayer {
	return &replayer{role: role, open: map[string]*entry{}, seed: maphash.MakeSeed()}
}

func (r *replayer) visit(m capture.Message) error {
	msg, unreadable := sipmsg.Parse(m.Wire)
	if msg == nil {
		r.report(capture.Problem{Position: m.Position, Text: "a message cannot be read: " + unreadable.Error()})
		return nil
	}
	if m.Time.After(r.now) {
		r.now = m.Time
	}
	e := &entry{
		Start: startLine(msg), CallID: strings.Clone(msg.Header.Get("Call-ID")), Time: m.Time,
		Source: m.Source, Destination: m.Destination, isResponse: msg.Method == "",
	}
	transaction := transactionOf(msg)
	digest := maphash.Comparable(r.seed, [...]any{transaction, e.Start, m.Source, m.Destination})
	if e.Repeated = r.seen.get(digest); !m.Incomplete && e.CallID != "" {
		r.seen.put(digest, true)
	}
	procedure, err := decide.Classify(msg, r.keys.likely(msg, r.now))
	e.Procedure = cmp.Or(procedure, unknownProcedure)
	if err := cmp.Or(unreadable, err); err != nil {
		e.Problem = err.Error()
	}
	if r.describe {
		e.decoded = r.keys.describe(msg)
		if from := msg.AssertedIdentities(); len(from) > 0 {
			e.sender = strings.Clone(withoutSecrets(string(from[0].Key())))
		}
	}
	switch {
	case m.Incomplete:
		e.Problem = "the capture lacks the end of this message"
	case e.Repeated:
	case e.isResponse:
		r.answer(r.open[transaction], msg)
	case msg.Method != sipmsg.ACK && r.open[transaction] == nil:
		e.waiting, r.open[transaction] = &waiting{transaction: transaction, method: sipmsg.Method(strings.Clone(string(msg.Method))), inDialog: msg.InDialog()}, e
		r.decide(e, msg, unreadable)
	}
	r.queue = append(r.queue, e)
	return r.flush(false)
}

// transactionOf returns what a request has in common with its responses (RFC 3261 17.1.3).
func transactionOf(msg *sipmsg.Message) string {
	via, _, _ := strings.Cut(msg.Header.Get("Via"), ",")
	_, branch, _ := strings.Cut(strings.ToLower(via), "branch=")
	branch, _, _ = strings.Cut(branch, ";")
	return msg.Header.Get("Call-ID") + " " + strings.Join(strings.Fields(msg.Header.Get("CSeq")), " ") + " " + strings.TrimSpace(branch)
}

func (r *replayer) decide(e *entry, msg *sipmsg.Message, unreadable error) {
	if r.judge == nil {
		return
	}
	if to := e.Destination; r.only.IsValid() && (to.Addr().Unmap() != r.only.Addr().Unmap() || r.only.Port() != 0 && to.Port() != r.only.Port()) {
		r.overhear(e, msg)
		return
	}
	j, err := r.judgeAs(r.role, e, msg, unreadable)
	if err != nil && !errors.Is(err, decide.ErrOtherProcedure) {
		e.Problem = err.Error()
	}
	if err != nil || !j.Verdict.Allowed && j.Verdict.Status == 0 {
		return
	}
	verdict := verdictReport(j.Verdict)
	for i, step := range verdict.Trace {
		verdict.Trace[i].Because = withoutSecrets(step.Because)
	}
	e.Verdict, e.code, e.Procedure = &verdict, j.Verdict.Warning, cmp.Or(j.Procedure, e.Procedure)
}

// overhear applies what a participating function learns at its other address: a client's call
// may need the permit that another server has brought, the calls that a user gets count as theirs,
// and a server's call needs the log-in of a client.
func (r *replayer) overhear(e *entry, msg *sipmsg.Message) {
	var role judge.Role
	switch {
	case r.role == judge.Client && msg.RequestURI.Equal(r.keys.dir.Policy().PSI) &&
		(e.Procedure == decide.ForRelayedMessage || slices.Contains(calls, e.Procedure) && judge.LikelyRole(msg) == judge.Server):
		role = judge.Server
	case r.role == judge.Server && (e.Procedure == decide.ForLogIn || e.Procedure == decide.ForRegistration):
		role = judge.Client
	default:
		return
	}
	_, _ = r.judgeAs(role, e, msg, nil) // without a verdict nothing changes
}

func (r *replayer) judgeAs(role judge.Role, e *entry, msg *sipmsg.Message, unreadable error) (judge.Judgement, error) {
	if ours := r.tags.get(msg.Header.Get("SIP-If-Match")); ours != "" {
		msg.Header.Set("SIP-If-Match", ours)
	}
	if r.now.IsZero() { // a log without times
		r.now = time.Now()
	}
	j, err := r.judge.Decide(r.now, role, msg, unreadable)
	e.waiting.sent = j.Send
	if j.Reply != nil {
		e.waiting.tag = j.Reply.Header.Get("SIP-ETag")
	}
	return j, err
}

// answer sets a final response beside its request, and lets the next hop answer the same.
func (r *replayer) answer(request *entry, response *sipmsg.Message) {
	if request == nil || response.Status.IsProvisional() {
		return
	}
	codes := append(warning.Find(response.Header, mcx.MCPTT), warning.Find(response.Header, mcx.MCData)...)
	request.Observed = &observed{Status: response.Status}
	if len(codes) > 0 {
		request.Observed.Warning = codes[0].Number()
	}
	if v := request.Verdict; v != nil {
		if slices.ContainsFunc(codes, func(code warning.Code) bool { return code.Number() == v.Warning }) {
			request.Observed.Warning = v.Warning // of several, the one that matters
		}
		agrees := v.Status == response.Status && v.Warning == request.Observed.Warning
		if v.Allowed {
			agrees = response.Status < sipmsg.StatusBadRequest || !slices.ContainsFunc(codes, func(code warning.Code) bool {
				return ownCode(r.role, request.Procedure, code)
			})
		}
		request.Agrees = &agrees
	}
	if theirs := response.Header.Get("SIP-ETag"); theirs != "" {
		r.tags.put(strings.Clone(theirs), request.waiting.tag)
	}
	if w := request.waiting; w.method == sipmsg.INVITE && !w.inDialog && request.Verdict != nil && !response.Status.IsSuccess() {
		defer r.judge.End(r.now, request.CallID) // we may have answered it ourselves
	}
	r.close(request, response.Status)
}

func (r *replayer) close(request *entry, status sipmsg.Status) {
	for _, sent := range request.waiting.sent {
		r.judge.Answer(r.now, sent, status)
	}
	// The BYE may have been the function's own, which is not decided (RFC 3261 15.1.1).
	ends := status.IsSuccess() || status == sipmsg.StatusRequestTimeout || status == sipmsg.StatusCallDoesNotExist
	if r.judge != nil && request.waiting.method == sipmsg.BYE && ends {
		r.judge.End(r.now, request.CallID)
	}
	delete(r.open, request.waiting.transaction)
	request.waiting = nil
}

// flush gives out the entries that wait for nothing any more.
func (r *replayer) flush(all bool) error {
	for len(r.queue) > 0 {
		e := r.queue[0]
		if e.waiting != nil {
			if !all && len(r.queue) < mostWaiting && (e.Time.IsZero() || r.now.Sub(e.Time) < longestWait) {
				return nil
			}
			r.close(e, sipmsg.StatusRequestTimeout)
		}
		r.queue[0], r.queue = nil, r.queue[1:]
		if err := r.out(e); err != nil {
			return err
		}
	}
	return nil
}

// A recent is a map that keeps at least its last mostSeen entries, and at most twice as many.
type recent[K comparable, V any] struct{ young, old map[K]V }

func (r *recent[K, V]) put(key K, value V) {
	if r.young == nil || len(r.young) == mostSeen {
		r.young, r.old = map[K]V{}, r.young
	}
	r.young[key] = value
}

func (r *recent[K, V]) get(key K) V {
	if value, ok := r.young[key]; ok {
		return value
	}
	return r.old[key]
}

var calls = []decide.Procedure{decide.ForPrivateCall, decide.ForFirstToAnswerCall, decide.ForAmbientListening, decide.ForPrearrangedCall, decide.ForChatCall}
