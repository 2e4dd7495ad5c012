package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

// The addresses in a wireLog.
const (
	radioAt  = "192.0.2.7:5060"
	clientAt = "192.0.2.1:5060"
	serverAt = "192.0.2.1:5062"
	peerAt   = "192.0.2.9:5060"
)

// A wireLog writes a log as sngrep does.
type wireLog struct {
	t    *testing.T
	now  time.Time
	text string
}

func (l *wireLog) add(from, to string, msg *sipmsg.Message) {
	l.now = l.now.Add(time.Second)
	l.text += l.now.AddDate(2029, 0, 0).Format("2006/01/02 15:04:05.000000 ") + from + " -> " + to + "\n" + mcxtest.Text(l.t, msg) + "\n"
}

// exchange adds a request and its response, and returns that.
func (l *wireLog) exchange(from, to string, request mcxtest.Draft, status sipmsg.Status, header ...sipmsg.Field) *sipmsg.Message {
	msg := request.Build(l.t)
	response := msg.Response(status)
	if !msg.InDialog() {
		response.Header.Set("To", msg.Header.Get("To")+";tag=real")
	}
	response.Header = append(response.Header, header...)
	l.add(from, to, msg)
	l.add(to, from, response)
	return response
}

// last returns the entry of the last request.
func (l *wireLog) last(site string) entry {
	entries, _ := replayed(l.t, l.text, "-directory", site, "-to", clientAt, "-")
	require.NotNil(l.t, entries[len(entries)-2].Verdict)
	return entries[len(entries)-2]
}

func TestACallCountsUntilItEnds(t *testing.T) {
	site := writeSite(t,
		within("ann.xml", "<Common><MCPTT-group-call><MaxSimultaneousCallsN6>1</MaxSimultaneousCallsN6></MCPTT-group-call></Common>"),
		[3]string{"site.json", `"private": `, `"sip:rail@mc.example": `},
		[3]string{"site.json", `"profile": "ann.xml",`, `"profile": "ann.xml", "session": {}, "affiliations": ["sip:fire@mc.example", "sip:rail@mc.example"],`})
	ann, fire := mcxtest.NewRadio("ann"), mcxtest.ID("fire")
	call, refer := ann.ChatCall(fire), ann.ChatCall(fire).ByRefer("sip:session@mc.example")
	incoming := mcxtest.ControllingPeer().Invite(mcpttinfo.Prearranged, mcxtest.ID("bob"), ann.ID).
		WithInfo(func(info *mcpttinfo.Info) { info.CallingGroup = optional.Of(fire) })
	for name, c := range map[string]struct {
		play   func(l *wireLog)
		counts bool
	}{
		"running": {func(l *wireLog) { l.exchange(radioAt, clientAt, call, 200) }, true},
		"answered late": {func(l *wireLog) {
			l.add(radioAt, clientAt, call.Build(t))
			l.now = l.now.Add(time.Minute)
			l.exchange(radioAt, clientAt, ann.Request(sipmsg.OPTIONS), 200)
			l.add(clientAt, radioAt, call.Build(t).Response(200))
		}, true},
		"cancelled": {func(l *wireLog) {
			l.add(radioAt, clientAt, call.Build(t))
			l.exchange(radioAt, clientAt, call.Cancel(), 200)
			l.add(clientAt, radioAt, call.Build(t).Response(487))
		}, false},
		"left": {func(l *wireLog) {
			l.exchange(radioAt, clientAt, ann.Request(sipmsg.BYE).Within(l.exchange(radioAt, clientAt, call, 200)), 200)
		}, false},
		"released": {func(l *wireLog) {
			ok := l.exchange(radioAt, clientAt, call, 200).Header
			bye := mcxtest.ParticipatingPeer().Request(sipmsg.BYE).With("Call-ID", ok.Get("Call-ID")).With("From", ok.Get("To")).With("To", ok.Get("From"))
			l.exchange(clientAt, radioAt, bye, 200)
		}, false},
		"incoming": {func(l *wireLog) { l.exchange(peerAt, serverAt, incoming, 200) }, true},
		"incoming and released": {func(l *wireLog) {
			l.exchange(peerAt, serverAt, mcxtest.ControllingPeer().Request(sipmsg.BYE).Within(l.exchange(peerAt, serverAt, incoming, 200)), 200)
		}, false},
		"by REFER": {func(l *wireLog) { l.exchange(radioAt, clientAt, refer, 200) }, true},
		"left by REFER": {func(l *wireLog) {
			l.exchange(radioAt, clientAt, refer, 200)
			l.exchange(radioAt, clientAt, ann.Request(sipmsg.REFER).With("Refer-To", "<sip:call-9@real.example;method=BYE>"), 200)
		}, false},
	} {
		t.Run(name, func(t *testing.T) {
			l := &wireLog{t: t}
			c.play(l)
			l.exchange(radioAt, clientAt, ann.ChatCall(mcxtest.ID("rail")), 200)
			assert.Equal(t, map[bool]int{true: 103}[c.counts], l.last(site).Verdict.Warning)
		})
	}
}

func TestAgreementLooksAtEveryWarningOfBothServices(t *testing.T) {
	ann := mcxtest.NewRadio("ann")
	site := writeSite(t, [3]string{"site.json", `"profile": "ann.xml",`, `"access_token": "` + ann.Token + `",`})
	warn := func(text string) sipmsg.Field { return sipmsg.Field{Name: "Warning", Value: `399 pf "` + text + `"`} }

	l := &wireLog{t: t}
	l.exchange(radioAt, clientAt, ann.LogIn(mcx.MCData, ""), 486, warn("228 maximum number of service authorizations reached"))
	e := l.last(site)
	assert.Equal(t, "log-in; we allow; answered 486/228; DISAGREES", e.Finding())

	l = &wireLog{t: t}
	l.exchange(radioAt, clientAt, ann.PrivateCall(mcxtest.ID("bob")), 403, warn("149 pending"), warn("107 no private calls"))
	e = l.last(site)
	assert.Equal(t, "private call; we refuse with 403/107; answered 403/107", e.Finding())
}

func TestReplaySaysWhatItHasPassedOver(t *testing.T) {
	invite := readFile(t, demo+"private.sip")
	r := mcxWith(strings.Replace(invite, "sip:", "sip:\x01", 1)+invite, "replay", "-directory", demo+"directory.json", "-to", "192.0.2.1", "-")
	assert.Contains(t, r.errors, "line 1: a message cannot be read")
	assert.Contains(t, r.errors, "nothing was decided")
}
