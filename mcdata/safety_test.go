package mcdata_test

import (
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
	facts := redelivery
	facts.OtherClients = s.receiving.OtherClients
	for _, out := range []procedure.Outcome{first, s.at(far).Redeliver(heldIn(t, first), mcdata.Timer{}, facts)} {
		require.Len(t, out.Send, 2)
		assert.Equal(t, []identity.URI{publicID(bob), "sip:car@ims.example"}, []identity.URI{out.Send[0].URI, out.Send[1].URI})
	}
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
	s.control.Records = 9_999
	again := hello
	again.ID = mcdata.NewID()
	mcxtest.Allowed(t, s.send(ann, again).Verdict)
	s.control.Records++
	mcxtest.Allowed(t, s.send(ann, again).Verdict) // it replaces its own record
	refused(t, s.send(ann, hello), sipmsg.StatusBusyHere, 0)
	refused(t, s.send(ann, mcdata.Outgoing{Group: fire, FileURL: plan}), sipmsg.StatusBusyHere, 0)
	mcxtest.Allowed(t, s.send(ann, mcdata.Outgoing{To: bob, Payloads: text("hello")}).Verdict)

	emergency := func() procedure.Outcome {
		s.control.Record = mcdata.Record{}
		return s.submit(ann, alerting(draft(mcpttinfo.GroupSDS, reported, hi)).Build(t))
	}
	refused(t, emergency(), sipmsg.StatusBusyHere, 0)
	s.allowAlerts()
	assert.Len(t, emergency().Old, 1)
	s.control.Records *= 2
	assert.Len(t, emergency().Send, 2)
	assert.Empty(t, emergency().Old)

	s = newSystem(t)
	refused(t, s.send(ann, mcdata.Outgoing{To: bob, FileURL: plan + strings.Repeat("x", 2048)}), sipmsg.StatusRequestEntityTooLarge, 0)
	refused(t, s.send(ann, mcdata.Outgoing{To: bob + ";x=" + identity.URI(strings.Repeat("x", 256)), FileURL: plan}), sipmsg.StatusRequestEntityTooLarge, 0)
	s.receiving.HeldSize = 16 << 20
	out := s.terminate(s.send(ann, hello).Send[0])
	assert.Len(t, out.Send, 1)
	assert.Empty(t, out.Old)
}

func TestAFileGoesWhenItsRecordIsReplaced(t *testing.T) {
	s, id := newSystem(t), mcdata.NewID()
	for range 2 {
		assert.Empty(t, changes[mcdata.FileChange](s.send(ann, mcdata.Outgoing{To: bob, ID: id, FileURL: plan})))
	}
	assert.Equal(t, []mcdata.FileChange{{URL: plan}}, changes[mcdata.FileChange](s.send(ann, mcdata.Outgoing{To: bob, ID: id, FileURL: plan + "2"})))
}

func TestTheSenderHearsOfEachRecipientWhoIsNotReached(t *testing.T) {
	s := newSystem(t)
	s.protected, s.control.Affiliated[2].Function = true, ""
	atCentre := func(o mcdata.Outgoing) *mcdata.Message {
		return s.read(s.carry(s.originate(ann, s.encode(ann, o)).Send[0], near), near)
	}
	refused(t, s.at(centre).Controlling(atCentre(hello), s.control), sipmsg.StatusNotFound, 0)

	facts := mcdata.UndeliveredFacts{Now: start, SenderFunction: near}
	m := atCentre(mcdata.Outgoing{Group: fire, Payloads: text("hello"), Request: datamsg.ReportDelivery})
	out := s.decideAtCentre(m)
	s.isUndelivered(s.deliver(out)[ann], cat, m.ID())
	s.isUndelivered(s.deliver(s.at(centre).Undelivered(m, out.Send[0], facts))[ann], bob, m.ID())
	assert.Empty(t, s.at(centre).Undelivered(m, out.Send[1], facts).Send, "a report that fails is not reported")

	m = atCentre(mcdata.Outgoing{Group: fire, Payloads: text("hello")})
	out = s.decideAtCentre(m)
	require.Len(t, out.Send, 1)
	assert.Empty(t, s.at(centre).Undelivered(m, out.Send[0], facts).Send, "no report was asked for")
}
