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
	s.wait(24*time.Hour - time.Second)
	assert.Equal(t, 1, s.count(".sent"))
	s.wait(time.Second)
	assert.Zero(t, s.count(""))
}

func TestAReplyStaysInItsConversation(t *testing.T) {
	for _, first := range []mcdata.Outgoing{{To: bob}, {Group: fire}} {
		s := newSystem(t)
		first.ID, first.Payloads = mcdata.NewID(), text("where?")
		reply := s.received(first).Reply(text("here")...)
		assert.Zero(t, s.count(""), "no notification is asked for")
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

	back := first.Send[0].PassBack.Reply(s.at(near).Policy, response, procedure.Recipient{ID: ann, Client: true})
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
	assert.Zero(t, s.count(""))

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

	assert.Equal(t, procedure.AsItIs, s.terminate(s.send(ann, hello).Send[0]).Send[0].PassBack)
}

// withMembers returns a system whose group has ann and so many others.
func withMembers(tb testing.TB, count int) (*system, []identity.URI) {
	tb.Helper()
	s, users := newSystem(tb), []identity.URI{ann}
	for i := range count {
		users = append(users, mcxtest.ID(fmt.Sprintf("member%05d", i)))
	}
	s.gather(users...)
	return s, users[1:]
}

func TestReportsCostNoMoreThanTheirNumber(t *testing.T) {
	for _, d := range []datamsg.Disposition{datamsg.DownloadCompleted, datamsg.DownloadRejected, datamsg.Delivered} {
		cost := func(count int) (read, written int) {
			s, members := withMembers(t, count)
			o := mcdata.Outgoing{Group: fire, FileURL: plan}
			if d == datamsg.Delivered {
				o = mcdata.Outgoing{Group: fire, Payloads: text("hello"), Request: datamsg.ReportDelivery}
			}
			s.host.Read, s.host.Written = 0, 0
			report := s.read(s.carry(s.send(ann, o).Send[0], far), far).Notification(d)
			for _, member := range members {
				require.Len(t, s.send(member, report).Send, 1)
			}
			s.wait(31 * 24 * time.Hour)
			assert.Zero(t, s.count(""))
			return s.host.Read, s.host.Written
		}
		read, written := cost(150)
		moreRead, moreWritten := cost(1500)
		t.Logf("%v at ten times the members: %.1f times the bytes read, %.1f written", d, float64(moreRead)/float64(read), float64(moreWritten)/float64(written))
		assert.Less(t, moreRead, 12*read, d)
		assert.Less(t, moreWritten, 12*written, d)
	}
}

func TestMessagesToOneGroupShareTheirRecipients(t *testing.T) {
	s, members := withMembers(t, 500)
	o := mcdata.Outgoing{Group: fire, FileURL: plan}
	s.send(ann, o)
	_, first := s.kept("")
	s.wait(time.Hour)
	for range 10 {
		s.send(ann, o)
	}
	_, all := s.kept("")
	assert.Less(t, all-first, 10*500, "the bytes of ten more messages")

	s.affiliate(members[0], far)
	assert.Len(t, s.send(ann, o).Send, 499)
	assert.Len(t, s.wait(30*24*time.Hour-time.Hour).Send, 500, "the first file expires, and leaves the others' list")
	assert.Len(t, s.wait(time.Hour).Send, 10*500+499)
	assert.Zero(t, s.count(""))
}

func TestAMessageCostsTheSameHoweverManyAreKept(t *testing.T) {
	s := newSystem(t)
	cost := func() int {
		s.host.Read, s.host.Written = 0, 0
		s.deliver(s.send(ann, hello))
		return s.host.Read + s.host.Written
	}
	cost()
	second := cost()
	for range 100 {
		cost()
	}
	assert.InDelta(t, second, cost(), 20)
}

// toMembers returns the controlling function's work on a message that so many members get:
// reading it, deciding it, and writing every copy.
func toMembers(tb testing.TB, count int) func() {
	tb.Helper()
	s := newSystem(tb)
	s.host.Bytes = false
	users := []identity.URI{ann}
	for i := range count {
		users = append(users, mcxtest.ID(fmt.Sprint("member", i)))
	}
	s.gather(users...)
	s.control.HostFacts = procedure.HostFacts{Now: start, Stored: s.host.Stored}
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
