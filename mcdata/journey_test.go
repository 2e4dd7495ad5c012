package mcdata_test

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

func TestAGroupMessageAndItsReportsWithAKeyForEachHop(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	id, binary := mcdata.NewID(), datamsg.Payload{Type: datamsg.ContentBinary, Data: []byte("\x00\n\r\n--\xff\r\n")}
	original := s.encode(ann, mcdata.Outgoing{Group: fire, Client: "urn:radio:1", ID: id, Payloads: append(text("hello"), binary), Request: datamsg.ReportDelivery})
	out := s.submit(ann, original)
	require.Equal(t, sipmsg.StatusAccepted, out.Verdict.Status, out.Verdict)
	assert.Equal(t, 24*time.Hour, changes[mcdata.RecordChange](out)[0].Keep)

	got := s.deliver(out)
	require.ElementsMatch(t, []identity.URI{bob, cat}, slices.Collect(maps.Keys(got)))
	for user, msg := range got {
		assert.Equal(t, binaryParts(t, original), binaryParts(t, msg))
		assert.Equal(t, []identity.URI{far}, msg.AssertedIdentities())
		m := s.read(msg, user)
		sender, group := m.From()
		assert.Equal(t, []any{ann, fire, id, "hello"}, []any{sender, group, m.ID(), m.Text()})

		for _, answer := range []mcdata.Outgoing{m.Notification(datamsg.Delivered), m.Reply(text("hello")...)} {
			_, err := answer.Encode(far, nil, start)
			assert.ErrorIs(t, err, xmlsec.ErrExposed)
		}
		report := s.encode(user, m.Notification(datamsg.Delivered))
		back := s.deliver(s.submit(user, report))
		require.Len(t, back, 1)
		assert.Equal(t, binaryParts(t, report), binaryParts(t, back[ann]))
		n := s.read(back[ann], ann)
		sender, group = n.From()
		assert.Equal(t, []any{user, fire, id, datamsg.Delivered}, []any{sender, group, n.ID(), n.Signalling().Disposition})
	}
}

func TestAReplyStaysInItsConversation(t *testing.T) {
	for _, first := range []mcdata.Outgoing{{To: bob}, {Group: fire}} {
		s := newSystem(t)
		first.ID, first.Payloads = mcdata.NewID(), text("where?")
		reply := s.received(first).Reply(text("here")...)
		assert.Zero(t, s.control.Record, "no notification is asked for")
		got := s.deliver(s.send(bob, reply))
		assert.Equal(t, first.Group != "", got[cat] != nil)
		m := s.read(got[ann], ann)
		assert.Equal(t, mcdata.ID{Conversation: first.ID.Conversation, Message: reply.ID.Message}, m.ID())
		assert.Equal(t, optional.Of(first.ID.Message), m.Signalling().InReplyTo)
	}
}

func TestWhatIsProtectedEndToEndGoesOnUnread(t *testing.T) {
	for _, sealed := range []string{"\x43\x00\x01\xff\r\n", "\x03\x01\x7a\x00\x01\n"} {
		s := newSystem(t)
		original := draft(mcpttinfo.OneToOneSDS, "\x01"+head, sealed).WithPart(sipmsg.TypeMIKEY, "\x01\x1a")
		s.service.MaxSDSSize = optional.Of[uint](6)
		got := s.deliver(s.submit(ann, original.WithPart("text/plain", "dropped").Build(t)))[bob]
		assert.Equal(t, binaryParts(t, original.Build(t)), binaryParts(t, got))
		assert.Empty(t, s.read(got, bob).Payloads())

		s.service.MaxSDSSize = optional.Of[uint](5)
		refused(t, s.submit(ann, original.Build(t)), sipmsg.StatusForbidden, 218)
	}
}

func TestWhatAClientClaimsDoesNotGoOn(t *testing.T) {
	s := newSystem(t)
	d := draft(mcpttinfo.OneToOneSDS, "\x01"+head, hi).With("Resource-Priority", "mcpttp.2").WithInfo(func(info *mcpttinfo.Info) {
		info.CallingUser, info.CallingGroup, info.CallingAlias, info.Controller = optional.Of(eve), optional.Of(fire), optional.Of(chief), optional.Of(eve)
		info.AccessToken = optional.Of(mcpttinfo.NewToken("secret"))
	})
	onward := s.carry(s.originate(ann, d.Build(t)).Send[0], near)
	assert.NotRegexp(t, "eve@|fire@|chief@|secret", mcxtest.Text(t, onward))
	assert.Equal(t, "mcpttp.2", onward.Header.Get("Resource-Priority"))
	assert.True(t, onward.Header.Has("Accept-Contact", "*;+g.3gpp.mcdata.sds;require;explicit"))

	s.sending.ActiveAliases = identity.NewSet(chief)
	assert.Equal(t, optional.Of(chief), s.originate(ann, d.Build(t)).Send[0].Info.CallingAlias)
}

// relayed returns what ann gets of the controlling function's response.
func (s *system) relayed(o mcdata.Outgoing) *sipmsg.Message {
	s.Helper()
	original := s.encode(ann, o)
	first := s.originate(ann, original)
	require.Zero(s, first.Verdict.Status, "the reply waits")
	onward := s.carry(first.Send[0], near)
	reply, err := s.decideAtCentre(s.read(onward, near)).Reply(onward, s.hop(near))
	require.NoError(s, err)
	response, err := procedure.ReadResponse(mcxtest.OverWire(s, reply), s.hop(near))
	require.NoError(s, err)

	back := s.at(near).PassBack(response, procedure.Recipient{ID: ann, Client: true})
	if _, err = back.Reply(original, nil); response.Info != nil {
		assert.ErrorIs(s, err, xmlsec.ErrExposed)
	}
	reply, err = back.Reply(original, s.hop(ann))
	require.NoError(s, err)
	return mcxtest.OverWire(s, reply)
}

func TestResponsesAreRelayed(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	toAlias := mcdata.Outgoing{To: chief, ToAlias: true, Payloads: text("hello")}
	mcxtest.Replied(t, s.relayed(mcdata.Outgoing{To: bob, Payloads: text("hello")}), sipmsg.StatusAccepted, 0)
	mcxtest.Replied(t, s.relayed(toAlias), sipmsg.StatusForbidden, warning.Lookup(mcx.MCData, 145))

	s.control.Queue = true
	mcxtest.Replied(t, s.relayed(mcdata.Outgoing{To: bob, FileURL: plan}), sipmsg.StatusAccepted, warning.Lookup(mcx.MCData, 215))
	assert.Zero(t, s.control.Record)

	s.control.Holders = []identity.URI{cat, bob}
	redirect := s.relayed(toAlias)
	mcxtest.Replied(t, redirect, sipmsg.StatusMultipleChoices, 0)
	assert.NotContains(t, string(redirect.Body), "cat@")
	response, err := procedure.ReadResponse(redirect, s.hop(ann))
	require.NoError(t, err)
	holder, _ := response.Info.RequestURI.Get()
	assert.Equal(t, cat, holder)
	_, err = s.send(ann, toAlias).Reply(s.encode(ann, toAlias), nil)
	assert.ErrorIs(t, err, xmlsec.ErrExposed)

	for status, want := range map[sipmsg.Status]sipmsg.Status{100: 0, 200: 200, 408: 408, 480: 480} {
		assert.Equal(t, want, s.at(far).PassBack(&procedure.Response{Status: status}, procedure.Recipient{}).Verdict.Status)
	}
}

// toMembers returns the controlling function's work on a message that so many members get:
// reading it, deciding it, and writing every copy.
func toMembers(tb testing.TB, count int) func() {
	tb.Helper()
	s, users := newSystem(tb), []identity.URI{ann}
	for i := range count {
		users = append(users, mcxtest.ID(fmt.Sprint("member", i)))
	}
	s.control.Group, s.control.Affiliated = dataGroup(users...)
	msg := s.carry(s.originate(ann, s.encode(ann, mcdata.Outgoing{Group: fire, Payloads: text("hello"), Request: datamsg.ReportDelivery})).Send[0], near)
	return func() {
		out := s.at(centre).Controlling(s.read(msg, near), s.control)
		require.Len(tb, out.Send, count)
		for _, r := range out.Send {
			if _, err := r.Encode(nil); err != nil {
				tb.Fatal(err)
			}
		}
	}
}

func TestAGroupCostsNoMoreThanItsSize(t *testing.T) {
	assert.Less(t, testing.AllocsPerRun(1, toMembers(t, 10_000)), 11*testing.AllocsPerRun(1, toMembers(t, 1000)))
}

func BenchmarkGroupMessage(b *testing.B) {
	for _, count := range []int{1000, 10_000} {
		b.Run(strconv.Itoa(count), func(b *testing.B) {
			work := toMembers(b, count)
			b.ReportAllocs()
			for b.Loop() {
				work()
			}
		})
	}
}
