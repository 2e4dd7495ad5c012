package memhost_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A scene is a part of a day. It starts with Ann, Bob and Cat on duty, and ends with no call.
type scene struct {
	name string
	play func(*world)
}

var day = []scene{
	{"log-in", logIn}, {"affiliation", affiliation}, {"alias", alias},
	{"private call", privateCall}, {"cancelled call", cancelledCall}, {"first to answer", firstToAnswer},
	{"group call", groupCall}, {"chat", chat}, {"call on a session", callOnSession}, {"called on a session", calledOnSession},
	{"group emergency", groupEmergency}, {"corrected priority", correctedPriority}, {"private emergency", privateEmergency}, {"alert", alert},
	{"short data", shortData}, {"undelivered data", undeliveredData}, {"file", file},
	{"listening", listening}, {"position", position}, {"reporting", reporting}, {"call-back", callBack},
	{"forwarding", forwarding}, {"no answer", noAnswer}, {"transfer", transfer}, {"log-off", logOff},
}

var layouts = map[string]layout{
	"in clear": {}, "a key on every hop": {protected: true}, "over TCP": {tcp: true}, "two hosts with keys": {protected: true, split: true},
}

// proceduresWithBodies has those that the step tables name, so that a new procedure cannot miss the
// day and a table cannot misspell one, and those that have no table with a warning.
func proceduresWithBodies(t *testing.T) map[decide.Procedure]bool {
	t.Helper()
	all := map[decide.Procedure]bool{decide.ForCallInfo: true, decide.ForLeaving: true, decide.ForCancellation: true, decide.ForAcknowledgement: true, decide.ForResponse: true}
	for _, s := range engine.Statements() {
		for _, name := range s.Procedures {
			all[decide.Procedure(name)] = true
		}
	}
	require.Contains(t, all, decide.ForPrivateCall)
	// The first is always refused, the second is the SIP core's form of a log-in, and the third has only SDP.
	for _, sendsNoXML := range []decide.Procedure{decide.ForUnclearRefer, decide.ForRegistration, decide.ForSessionChange} {
		delete(all, sendsNoXML)
	}
	return all
}

// TestDay takes every procedure through all functions. With keys, no identity may show on any hop.
func TestDay(t *testing.T) {
	for name, l := range layouts {
		t.Run(name, func(t *testing.T) {
			w, unseen := onDuty(t, l), proceduresWithBodies(t)
			w.tamper = func(p *packet) bool {
				if msg, err := sipmsg.Parse(p.wire); err == nil {
					procedure, _ := decide.Classify(msg, w.ann.Hop) // only a REFER needs its key
					delete(unseen, procedure)
				}
				if _, body, _ := strings.Cut(string(p.wire), "\r\n\r\n"); l.protected {
					assert.NotRegexp(w.t, `sip:(ann|bob|cat|fire)@mc|token-of`, body, "from %s to %s", p.from, p.to)
				}
				if p.from == clientsAt || p.from == peersAt {
					assert.NotContains(w.t, string(p.wire), "token-of")
				}
				return true
			}
			for _, s := range day {
				passed := t.Run(s.name, func(t *testing.T) {
					w.t = t
					s.play(w)
					w.requireNoCalls()
				})
				if !passed { // the rest of the day depends on it
					t.Fatal(&w.log)
				}
				require.Contains(t, w.log.String(), "procedure=")
				require.NotContains(t, w.log.String(), "token-of")
				w.log.Reset()
				for _, r := range w.radios() {
					r.inbox = nil
				}
			}
			w.t = t
			w.wait(48 * time.Hour)
			assert.Empty(t, w.held())
			assert.Empty(t, unseen, "these procedures need a scene")
		})
	}
}

func logIn(w *world) {
	dan := w.dan
	dan.refused(dan.logInRequest(mcx.MCPTT, "token-of-nobody"), sipmsg.StatusForbidden, warning.ServiceAccessFailed)
	for _, service := range []mcx.Service{mcx.MCPTT, mcx.MCData} {
		ok := dan.logIn(service)
		dan.ok(dan.request(dan.account(service).Refresh(ok, time.Hour)))
		dan.refused(dan.request(dan.account(service).Refresh(ok, time.Hour)), 412, 0)
		dan.ok(dan.request(dan.account(service).LogOff()))
	}
	dan.refused(dan.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
}

func affiliation(w *world) {
	bob, account := w.bob, w.bob.account(mcx.MCPTT)
	subscription := bob.watch(registration.OfAffiliations, bob.ID)
	require.True(w.t, bob.status().Has(fire))
	bob.ok(bob.request(account.Affiliate(lobby, mcxtest.ID("nowhere"))))
	require.Equal(w.t, []registration.StatusEntry{{ID: lobby, Client: account.Client, Status: pidf.Affiliated}}, bob.status().Entries)

	w.ann.ok(w.ann.request(account.Affiliate(fire))) // a dispatcher may, and nobody else
	require.True(w.t, bob.status().Has(fire))
	w.cat.refused(w.cat.request(account.Affiliate(lobby)), sipmsg.StatusForbidden, 0)

	bob.ok(bob.request(account.Watch(registration.OfAffiliations, bob.ID, 0)).Within(subscription))
	require.True(w.t, bob.status().Last)
}

func alias(w *world) {
	bob, cat := w.bob, w.cat
	bob.watch(registration.OfAliases, bob.ID)
	cat.watch(registration.OfAliases, cat.ID)
	bob.ok(bob.request(bob.account(mcx.MCPTT).TakeAliases(chief)))
	require.True(w.t, bob.status().Has(chief))
	cat.ok(cat.request(cat.account(mcx.MCPTT).TakeAliases(chief)))
	require.Equal(w.t, []registration.StatusEntry{{ID: chief, Client: cat.ClientID, Status: pidf.TakeOverPossible}}, cat.status().Entries)
	cat.ok(cat.request(cat.account(mcx.MCPTT).TakeOverAliases(chief)))
	require.True(w.t, cat.status().Has(chief))
	require.False(w.t, bob.status().Has(chief))

	call := w.ann.ok(w.ann.FirstToAnswerCall(chief).WithInfo(func(i *mcpttinfo.Info) { i.CallToAlias = optional.Of(true) }))
	cat.take("INVITE")
	bob.hasNo("INVITE")
	w.ann.hangUp(call)
}

func privateCall(w *world) {
	ann, bob := w.ann, w.bob
	call := ann.ok(ann.PrivateCall(bob.ID))
	require.Contains(w.t, string(call.Body), mcxtest.Answer)
	invite := bob.take("INVITE")
	bob.take("ACK")
	require.Equal(w.t, ann.ID, value(bob.info(invite).CallingUser))

	ann.ok(ann.Request(sipmsg.INVITE).WithSDP(mcxtest.Offer).Within(call))
	bob.hangUp(invite)
	ann.take("BYE")
}

func cancelledCall(w *world) {
	ann, bob := w.ann, w.bob
	bob.answers[sipmsg.INVITE] = sipmsg.StatusRinging
	defer delete(bob.answers, sipmsg.INVITE)
	call := ann.send(ann.PrivateCall(bob.ID).With("Answer-Mode", "Manual"))
	ann.take("180 INVITE")
	ann.ok(call.Cancel())
	mcxtest.Replied(w.t, ann.final(call), sipmsg.StatusRequestTerminated, 0)
	bob.take("CANCEL")
	bob.send(bob.Respond(bob.take("INVITE"), sipmsg.StatusRequestTerminated))
	bob.take("ACK")
}

func firstToAnswer(w *world) {
	ann, bob, cat := w.ann, w.bob, w.cat
	bob.answers[sipmsg.INVITE] = sipmsg.StatusRinging
	defer delete(bob.answers, sipmsg.INVITE)
	call := ann.ok(ann.FirstToAnswerCall(bob.ID, cat.ID))
	bob.take("CANCEL")
	bob.send(bob.Respond(bob.take("INVITE"), sipmsg.StatusRequestTerminated))
	ann.hangUp(call)
	cat.take("BYE")
}

func groupCall(w *world) {
	ann, bob, cat := w.ann, w.bob, w.cat
	call := ann.ok(ann.PrearrangedCall(fire))
	require.Equal(w.t, fire, value(cat.info(cat.take("INVITE")).CallingGroup))
	invite := bob.take("INVITE")
	bob.hangUp(invite)
	ann.hasNo("BYE")
	again := bob.ok(bob.PrearrangedCall(fire).To(contactOf(invite)))
	cat.hasNo("INVITE")
	require.Equal(w.t, memhost.Held{"calls": 3, "controlled calls": 1}, w.held("calls", "controlled calls"))
	ann.hangUp(call)
	bob.hangUp(again)
	cat.take("BYE")
}

func chat(w *world) {
	ann, cat := w.ann, w.cat
	cat.watch(registration.OfAffiliations, cat.ID)
	call := ann.ok(ann.ChatCall(lobby))
	cat.ok(cat.ChatCall(lobby))
	require.True(w.t, cat.status().Has(lobby), "joining affiliates")
	w.bob.hasNo("INVITE")
	cat.ok(cat.request(cat.account(mcx.MCPTT).Affiliate(fire)))
	cat.take("BYE") // who leaves the group leaves its call
	if !slices.Contains(ann.kinds(), "BYE") {
		ann.hangUp(call)
	}
}

func callOnSession(w *world) {
	ann, bob := w.ann, w.bob
	session, uri := ann.openSession()
	ann.ok(ann.Request(sipmsg.UPDATE).WithSDP(mcxtest.Offer).Within(session))
	ann.refused(ann.inCall(session, decide.Distress{Emergency: decide.Raised}), sipmsg.StatusForbidden, 0)

	ann.ok(ann.PrivateCall(bob.ID).ByRefer(uri).Without("Refer-Sub"))
	bob.take("INVITE")
	leave := &decide.Leave{Call: bob.ID}
	ann.ok(ann.wrap(leave.Encode(uri, ann.Hop)))
	bob.take("BYE")

	ann.ok(ann.PrivateCall(bob.ID).Emergency().ByRefer(uri))
	require.Equal(w.t, decide.Raised, ann.notice("INVITE").Emergency)
	bob.hangUp(bob.take("INVITE"))
	ann.hasNo("BYE")

	bob.refused(bob.PrivateCall(ann.ID).ByRefer(uri), sipmsg.StatusForbidden, 0)
	ann.ok(ann.PrivateCall(bob.ID).ByRefer(uri))
	ann.hangUp(session)
	bob.take("BYE")
	ann.refused(ann.PrivateCall(bob.ID).ByRefer(uri), sipmsg.StatusNotFound, 0)
}

func calledOnSession(w *world) {
	ann, bob := w.ann, w.bob
	session, _ := bob.openSession()
	ann.hangUp(ann.ok(ann.PrivateCall(bob.ID).With("Answer-Mode", "Auto")))
	bob.hasNo("INVITE") // its media plane would tell it

	call := ann.ok(ann.PrivateCall(bob.ID).With("Answer-Mode", "Manual"))
	require.Equal(w.t, session.Header.Get("Call-ID"), bob.take("INVITE").Header.Get("Call-ID"))
	ann.hangUp(call)
	bob.hasNo("BYE")
	bob.hangUp(session)
}

func groupEmergency(w *world) {
	ann, bob, cat := w.ann, w.bob, w.cat
	call := ann.ok(ann.PrearrangedCall(fire).ImminentPeril())
	invite := cat.take("INVITE")
	require.Equal(w.t, decide.Raised, bob.notice("INVITE").ImminentPeril)
	ann.ok(ann.inCall(call, decide.Distress{Emergency: decide.Raised}))
	require.Equal(w.t, decide.Raised, bob.notice("INVITE").Emergency)

	ok := cat.ok(cat.inCall(invite, decide.Distress{ImminentPeril: decide.Raised}))
	mcxtest.Replied(w.t, ok, sipmsg.StatusOK, warning.InfoPending)
	info, err := decide.ReadInfo(cat.take("INFO"), cat.Hop)
	require.NoError(w.t, err)
	require.True(w.t, value(info.Emergency))

	w.wait(599 * time.Second)
	bob.hasNo("INVITE")
	w.wait(time.Second) // the emergency's time limit
	require.Equal(w.t, decide.Cancelled, bob.notice("INVITE").Emergency)
	ann.hangUp(call)
	cat.hangUp(invite)
}

// correctedPriority is an emergency call with no Resource-Priority, which the controlling function adds.
func correctedPriority(w *world) {
	other := w.addRadio("pf2") // plays the participating function
	other.server = controllingAt
	peer := mcxtest.Peer{PSI: w.uri("pf", peersAt), Server: w.uri("cf", controllingAt)}
	if w.protected {
		peer = peer.Protected()
	}
	other.Hop = peer.Hop
	call := other.send(peer.Invite(mcpttinfo.Prearranged, w.ann.ID, fire).Emergency().Without("Resource-Priority").
		Add("Supported", "100rel").With("Contact", "<"+string(other.PublicID)+">"))
	progress := other.take("183 INVITE")
	other.ok(other.Request(sipmsg.PRACK).Within(progress).With("RAck", progress.Header.Get("RSeq")+" "+call.Header.Get("CSeq")))
	require.Equal(w.t, mcxtest.EmergencyPriority, other.take("UPDATE").Header.Get("Resource-Priority"))
	ok := other.final(call)
	require.Equal(w.t, sipmsg.StatusOK, ok.Status)

	invite := w.bob.take("INVITE")
	w.bob.ok(w.bob.inCall(invite, decide.Distress{Emergency: decide.Cancelled}))
	other.hangUp(ok)
	w.bob.hangUp(invite)
}

func privateEmergency(w *world) {
	ann, bob := w.ann, w.bob
	call := ann.ok(ann.PrivateCall(bob.ID))
	for _, signal := range []decide.Signal{decide.Raised, decide.Cancelled} {
		ann.ok(ann.inCall(call, decide.Distress{Emergency: signal}))
		require.Equal(w.t, signal, bob.notice("INVITE").Emergency)
	}
	ann.hangUp(call)
}

func alert(w *world) {
	ann, bob, dan := w.ann, w.bob, w.dan
	dan.logIn(mcx.MCPTT)
	for _, signal := range []decide.Signal{decide.Raised, decide.Cancelled} {
		dan.ok(dan.alert(decide.Distress{Alert: signal, Position: mcxtest.Report(48.1, 11.5).Report}))
		for _, member := range []*radio{ann, bob} {
			notice := member.notice("MESSAGE")
			require.Equal(w.t, []any{dan.ID, signal}, []any{notice.From, notice.Alert})
		}
		require.True(w.t, dan.notice("MESSAGE").Receipt)
	}
	dan.ok(dan.request(dan.account(mcx.MCPTT).LogOff()))
}

func shortData(w *world) {
	ann, bob := w.ann, w.bob
	for _, r := range []*radio{ann, bob} {
		r.logIn(mcx.MCData)
		r.ok(r.request(r.account(mcx.MCData).Affiliate(fire)))
	}
	text := []datamsg.Payload{datamsg.Text("Hydrant 4 is dry")}
	for _, message := range []mcdata.Outgoing{{To: bob.ID}, {Group: fire, Client: ann.ClientID}} {
		message.Payloads, message.Request = text, datamsg.ReportDelivery
		ann.ok(ann.data(message))
		received := bob.takeData()
		require.Equal(w.t, text, received.Payloads())
		bob.ok(bob.data(received.Notification(datamsg.Delivered)))
		require.Equal(w.t, datamsg.Delivered, ann.takeData().Signalling().Disposition)
	}
	w.cat.hasNo("MESSAGE")
}

func undeliveredData(w *world) {
	ann, bob := w.ann, w.bob
	ann.logIn(mcx.MCData)
	bob.logIn(mcx.MCData)
	ann.ok(ann.data(mcdata.Outgoing{To: bob.ID, Payloads: []datamsg.Payload{datamsg.Text("Call in")}, Request: datamsg.ReportDelivery}))
	first := bob.takeData()
	bob.ok(bob.data(first.Notification(datamsg.Undelivered)))
	w.wait(59 * time.Second)
	bob.hasNo("MESSAGE")
	w.wait(time.Second)
	require.Equal(w.t, first.ID(), bob.takeData().ID())
	ann.hasNo("MESSAGE")
}

func file(w *world) {
	ann, bob := w.ann, w.bob
	ann.logIn(mcx.MCData)
	bob.logIn(mcx.MCData)
	const url = "https://files.mc.example/plan"
	ann.ok(ann.data(mcdata.Outgoing{To: bob.ID, FileURL: url, Metadata: datamsg.NewMetadata("plan.pdf", 5, w.now.Add(time.Minute))}))
	require.Equal(w.t, url, bob.takeData().FileURL())
	w.wait(time.Minute)
	require.Equal(w.t, datamsg.FileExpired, bob.takeData().Signalling().Disposition)
}

func listening(w *world) {
	ann, bob := w.ann, w.bob
	listen := func(from, to *radio) mcxtest.Draft {
		return from.Invite("ambient-listening").WithTargets(to.ID).WithInfo(func(i *mcpttinfo.Info) { i.AmbientListening = mcpttinfo.RemoteInit })
	}
	bob.refused(listen(bob, ann), sipmsg.StatusForbidden, warning.AmbientListeningNotAllowed)
	ann.hasNo("INVITE")
	call := ann.ok(listen(ann, bob))
	invite := bob.take("INVITE")
	require.Equal(w.t, "Auto", invite.Header.Get("Priv-Answer-Mode"))
	require.Equal(w.t, "<file:///dev/null>", invite.Header.Get("Alert-Info"))
	ann.hangUp(call)
	bob.take("BYE")
}

func (r *radio) locate(id string, targets ...identity.URI) mcxtest.Draft {
	request := &positioning.PositionRequest{Targets: targets, Request: &location.Request{ID: id}}
	return r.wrap(request.Encode(r.Server, r.Hop))
}

func (r *radio) takeReport() *location.Report {
	r.w.t.Helper()
	report, err := positioning.ReadPositionReport(r.take("MESSAGE"), r.Hop)
	require.NoError(r.w.t, err)
	return report.Report
}

func position(w *world) {
	ann, bob, cat := w.ann, w.bob, w.cat
	w.wait(time.Minute)
	bob.refused(bob.locate("0", ann.ID), sipmsg.StatusForbidden, warning.LocationRequestNotAllowed)
	ann.ok(ann.locate("1", bob.ID, cat.ID))
	cat.hasNo("MESSAGE") // who has not agreed
	bob.take("MESSAGE")
	here := mcxtest.Report(48.1, 11.5)
	bob.ok(bob.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(here))
	report := ann.takeReport()
	require.Equal(w.t, []any{"1", value(here.Report.Position.Latitude)}, []any{report.ID, value(report.Position.Latitude)})

	ann.ok(ann.locate("2", bob.ID))
	require.Equal(w.t, "2", ann.takeReport().ID, "a fresh report serves again")
	bob.hasNo("MESSAGE")
}

func reporting(w *world) {
	ann, bob := w.ann, w.bob
	for _, request := range []mcxtest.Draft{ann.ConfigureMCPTTLocation(bob.ID), ann.ConfigureLocation(bob.ID)} {
		ann.ok(request)
		require.Contains(w.t, string(bob.take("MESSAGE").Body), "<Configuration")
	}
}

func callBack(w *world) {
	ann, bob := w.ann, w.bob
	ann.ok(ann.relayed(mcpttinfo.CallBack, bob.ID, ""))
	bob.ok(bob.wrap(bob.takeRelayed().Answer("").Encode(bob.Server, bob.Hop)))
	require.True(w.t, ann.takeRelayed().IsResponse())
	ann.ok(ann.relayed(mcpttinfo.RemoteGroupCall, bob.ID, fire))
	require.Equal(w.t, mcpttinfo.RemoteGroupCall, bob.takeRelayed().Service())
	bob.refused(bob.relayed(mcpttinfo.CallBack, ann.ID, ""), sipmsg.StatusForbidden, warning.CallBackNotAllowed)
}

// goOnToCat makes the call that Ann has been told to make. Its permit serves once.
func goOnToCat(w *world, refusal warning.Code) {
	ann := w.ann
	next := ann.takeRelayed().Call(mcxtest.Offer, nil)
	call := ann.ok(ann.wrap(next.Encode(ann.Server, ann.Hop)))
	require.Equal(w.t, ann.ID, value(w.cat.info(w.cat.take("INVITE")).CallingUser))
	ann.hangUp(call)
	ann.refused(ann.wrap(next.Encode(ann.Server, ann.Hop)), sipmsg.StatusForbidden, refusal)
}

func forwarding(w *world) {
	w.dan.logIn(mcx.MCPTT)
	w.ann.refused(w.ann.PrivateCall(w.dan.ID), sipmsg.StatusTemporarilyUnavailable, warning.CallForwarded)
	w.dan.hasNo("INVITE")
	goOnToCat(w, warning.ForwardingNotAllowed)
}

func noAnswer(w *world) {
	ann, eve := w.ann, w.eve
	eve.logIn(mcx.MCPTT)
	eve.answers[sipmsg.INVITE] = sipmsg.StatusRinging
	call := ann.send(ann.PrivateCall(eve.ID).With("Answer-Mode", "Manual"))
	w.wait(9 * time.Second)
	eve.hasNo("CANCEL")
	w.wait(time.Second)
	eve.take("CANCEL")
	eve.send(eve.Respond(eve.take("INVITE"), sipmsg.StatusRequestTerminated))
	mcxtest.Replied(w.t, ann.final(call), sipmsg.StatusTemporarilyUnavailable, warning.CallForwarded)
	goOnToCat(w, warning.ForwardingNotAllowed)
}

func transfer(w *world) {
	ann, bob := w.ann, w.bob
	bob.refused(bob.relayed(mcpttinfo.Transfer, ann.ID, w.cat.ID), sipmsg.StatusForbidden, warning.TransferNotAllowed)
	call := ann.ok(ann.PrivateCall(bob.ID))
	bob.ok(bob.relayed(mcpttinfo.Transfer, ann.ID, w.cat.ID))
	ann.hangUp(call)
	goOnToCat(w, warning.TransferNotAllowed)
}

func logOff(w *world) {
	ann, bob := w.ann, w.bob
	ann.watch(registration.OfAffiliations, ann.ID)
	ann.ok(ann.PrivateCall(bob.ID))
	ann.openSession()
	ann.ok(ann.request(ann.account(mcx.MCPTT).LogOff()))
	ann.take("BYE")
	bob.take("BYE")
	require.Empty(w.t, w.held("sessions"))
	ann.refused(ann.PrivateCall(bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
}
