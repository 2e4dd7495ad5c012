package mcdata_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

var (
	reported  = "\x01" + head + "\x81" // short data that asks for a delivery report
	delivered = "\x05\x02" + head
)

func alerting(d mcxtest.Draft) mcxtest.Draft {
	return d.WithInfo(func(i *mcpttinfo.Info) {
		if i.RequestType == mcpttinfo.GroupSDS {
			i.RequestURI = optional.Of(fire)
		}
		i.Alert, i.Emergency, i.AlertReceived, i.OriginatedBy = optional.Of(true), optional.Of(true), optional.Of(true), optional.Of(cat)
		_ = i.SetExtension("adhoc-alert-ind", optional.Of("true"))
	})
}

func (s *system) allowAlerts() {
	s.control.Group.Rules = group.NewRules(group.Rule{Allow: group.TransmitData | group.DataEmergencyAlert})
}

func TestIndicatorsNeedTheGroupsPermission(t *testing.T) {
	const indicators = "alert-ind|emergency-ind|originated-by"
	s := newSystem(t)
	toBob := func(d mcxtest.Draft) string { return string(s.deliver(s.submit(ann, alerting(d).Build(t)))[bob].Body) }
	assert.NotRegexp(t, indicators, toBob(draft(mcpttinfo.GroupSDS, reported, hi)))

	s.allowAlerts()
	allowed := toBob(draft(mcpttinfo.GroupSDS, reported, hi))
	for name := range strings.SplitSeq(indicators, "|") {
		assert.Contains(t, allowed, "<"+name)
	}
	assert.NotRegexp(t, "-rcvd|adhoc", allowed)
	assert.NotRegexp(t, indicators, toBob(draft(mcpttinfo.OneToOneSDS, reported, hi)))
	assert.NotRegexp(t, indicators, string(s.deliver(s.submit(bob, alerting(draft("", delivered)).WithTargets(ann).Build(t)))[ann].Body))
}

func TestANotificationCarriesNoContent(t *testing.T) {
	element := func(id, value string) string { return id + "\x00" + string(rune(len(value))) + value }
	const words = "smuggled"
	application := element("\x7d", "\x01maps")
	for name, d := range map[string]mcxtest.Draft{
		"a payload part":      draft("", delivered+application, "\x03\x01"+element("\x78", "\x01"+words)),
		"a payload element":   draft("", delivered+application+element("\x78", "\x01"+words)),
		"a key":               draft("", delivered+application).WithPart(sipmsg.TypeMIKEY, words),
		"the sender's ID":     draft("", delivered+application+element("\x51", string(bob)+";x="+words)),
		"another application": draft("", delivered+element("\x7d", "\x01"+words)),
		"application-data": draft("", delivered+application).WithInfo(func(i *mcpttinfo.Info) {
			require.NoError(t, i.SetExtension("application-data", optional.Of(words)))
		}),
	} {
		s := newSystem(t)
		s.deliver(s.submit(ann, draft(mcpttinfo.OneToOneSDS, reported+application, hi).Build(t)))
		s.sending.Profile = nil
		got := s.deliver(s.submit(bob, d.WithTargets(ann).Build(t)))[ann]
		assert.NotContains(t, string(got.Body), words, name)
		assert.Equal(t, datamsg.Delivered, s.read(got, ann).Signalling().Disposition, name)
		assert.Equal(t, name != "another application", strings.Contains(string(got.Body), "maps"), name)
	}
}

func TestAdHocIsDeclined(t *testing.T) {
	for _, d := range []mcxtest.Draft{
		alerting(draft(mcpttinfo.GroupSDS)),
		draft("ad-hoc-group-sds", reported, hi),
		draft(mcpttinfo.OneToOneSDS, reported, hi).WithInfo(func(i *mcpttinfo.Info) { i.SessionType = mcpttinfo.Adhoc }),
	} {
		_, err := mcdata.ReadMessage(d.Build(t), nil)
		assert.ErrorIs(t, err, procedure.ErrOtherProcedure)
	}
}

var hello = mcdata.Outgoing{To: bob, Payloads: text("hello"), Request: datamsg.ReportDelivery}

func TestEachClientGetsTheMessage(t *testing.T) {
	s := newSystem(t)
	s.receiving.OtherClients = []procedure.Binding{{ID: bob, PublicID: "sip:car@ims.example"}, {ID: bob, PublicID: "sip:old@ims.example", Expires: start}, binding(eve)}
	first := s.terminate(s.send(ann, hello).Send[0])
	s.report(s.read(s.carry(first.Send[0], bob), bob), datamsg.Undelivered)
	again := s.wait(time.Minute)
	for _, out := range []procedure.Outcome{first, again} {
		require.Len(t, out.Send, 2)
		assert.Equal(t, []identity.URI{publicID(bob), "sip:car@ims.example"}, []identity.URI{out.Send[0].URI, out.Send[1].URI})
	}
	for range 2 {
		assert.Empty(t, s.respond(again.Send[0], sipmsg.StatusBusyHere).Send, "the other client may still take it")
	}
	assert.Len(t, s.respond(again.Send[1], sipmsg.StatusRequestTimeout).Send, 1)
}

func TestADisabledUserIsOutOfTheService(t *testing.T) {
	s := newSystem(t)
	toBob := s.send(ann, hello).Send[0]
	s.receiving.Profile, s.sending.Profile = &profile.Data{Disabled: true}, &profile.Data{Disabled: true}
	refused(t, s.terminate(toBob), sipmsg.StatusNotFound, 0)
	refused(t, s.submit(bob, draft("", delivered).Build(t)), sipmsg.StatusForbidden, 200)
}

func TestRightsWithConditions(t *testing.T) {
	for until, holds := range map[time.Time]bool{start: false, start.Add(time.Second): true} {
		s := newSystem(t)
		rule := profile.Rule{When: []profile.Validity{{{Until: until}}}, Rights: profile.Grant(profile.TransmitData, profile.OneToOneFromAnyUser)}
		s.receiving.Profile = &profile.Data{IncomingList: profile.NewList(cat), Conditional: []profile.Rule{rule}}
		assert.Equal(t, holds, s.terminate(s.send(ann, hello).Send[0]).Verdict.Allowed)
		s.sending.Profile = s.receiving.Profile
		assert.Equal(t, holds, s.send(ann, hello).Verdict.Allowed)
	}
}

func TestOneSenderCannotFillTheStore(t *testing.T) {
	s := newSystem(t)
	s.maxSent = 1
	again := hello
	again.ID = mcdata.NewID()
	mcxtest.Allowed(t, s.send(ann, again).Verdict)
	mcxtest.Allowed(t, s.send(ann, again).Verdict) // it replaces itself
	refused(t, s.send(ann, hello), sipmsg.StatusBusyHere, 0)
	refused(t, s.send(ann, mcdata.Outgoing{Group: fire, FileURL: plan}), sipmsg.StatusBusyHere, 0)
	mcxtest.Allowed(t, s.send(ann, mcdata.Outgoing{To: bob, Payloads: text("hello")}).Verdict)

	emergency := func() procedure.Outcome {
		id := datamsg.NewUUID()
		return s.submit(ann, alerting(draft(mcpttinfo.GroupSDS, "\x01"+head[:21]+string(id[:])+"\x81", hi)).Build(t))
	}
	refused(t, emergency(), sipmsg.StatusBusyHere, 0)
	s.allowAlerts()
	for range 2 {
		assert.Len(t, emergency().Send, 2)
		assert.Equal(t, 2, s.count(".sent"))
	}
	assert.Len(t, s.respond(emergency().Send[0], sipmsg.StatusNotFound).Send, 1, "its failure is reported, though it is not kept")
	s.wait(24 * time.Hour)
	mcxtest.Allowed(t, s.send(ann, hello).Verdict)

	s = newSystem(t)
	refused(t, s.send(ann, mcdata.Outgoing{To: bob, FileURL: plan + strings.Repeat("x", 2048)}), sipmsg.StatusRequestEntityTooLarge, 0)
	refused(t, s.send(ann, mcdata.Outgoing{To: bob + ";x=" + identity.URI(strings.Repeat("x", 256)), FileURL: plan}), sipmsg.StatusRequestEntityTooLarge, 0)
	long := hello
	long.Payloads = text(strings.Repeat("x", 60_000))
	toBob, held := s.send(ann, long).Send[0], 0
	s.host.Bytes = false
	for i := range 300 {
		toBob.Info.RequestURI = optional.Of(mcxtest.ID(fmt.Sprint("member", i)))
		out := s.terminate(toBob)
		assert.Len(t, out.Send, 1)
		held += min(len(out.Changes), 1)
	}
	assert.InDelta(t, 16<<20/62_000, held, 2)
	assert.NotEmpty(t, s.terminate(s.send(cat, long).Send[0]).Changes)
	s.wait(5 * time.Minute)
	assert.NotEmpty(t, s.terminate(toBob).Changes)
}

func TestAFileGoesWhenItsMessageIsReplaced(t *testing.T) {
	s, id := newSystem(t), mcdata.NewID()
	for range 2 {
		assert.Empty(t, notes(s.send(ann, mcdata.Outgoing{To: bob, ID: id, FileURL: plan}), "file", "url"))
	}
	older := slices.Collect(maps.Keys(s.host.Timers))
	s.wait(time.Second)
	assert.Equal(t, []string{plan}, notes(s.send(ann, mcdata.Outgoing{To: cat, ID: id, FileURL: plan + "2"}), "file", "url"))
	for _, key := range older {
		assert.Empty(t, s.event(procedure.Event{Key: key, Name: procedure.Expired}).Changes)
	}
	assert.Len(t, s.host.Timers, 2)
	assert.Equal(t, 1, s.count(".recipients"))
}

func TestTheSenderHearsOfEachRecipientWhoIsNotReached(t *testing.T) {
	s, id := newSystem(t), mcdata.NewID()
	s.protected = true
	s.affiliate(cat, "", "urn:radio:1")
	refused(t, s.send(ann, mcdata.Outgoing{To: eve, Payloads: text("hello")}), sipmsg.StatusNotFound, 0)

	out := s.send(ann, mcdata.Outgoing{Group: fire, ID: id, Payloads: text("hello"), Request: datamsg.ReportDelivery})
	s.isUndelivered(s.deliver(out)[ann], cat, id)
	assert.Empty(t, s.respond(out.Send[0], sipmsg.StatusOK).Send)
	s.isUndelivered(s.deliver(s.respond(out.Send[0], sipmsg.StatusBusyHere))[ann], bob, id)
	assert.Zero(t, out.Send[1].Key, "a report that fails is not reported")

	out = s.send(ann, mcdata.Outgoing{Group: fire, Payloads: text("hello")})
	require.Len(t, out.Send, 1)
	assert.Zero(t, out.Send[0].Key, "no report was asked for")
}
