package mcdata_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// holding delivers a sender's text to bob, and returns it as he reads it and as it is held.
func (s *system) holding(sender identity.URI, id mcdata.ID) (*mcdata.Message, mcdata.Held) {
	s.Helper()
	out := s.terminate(s.send(sender, mcdata.Outgoing{To: bob, ID: id, Payloads: text("hello"), Request: datamsg.ReportDelivery}).Send[0])
	return s.read(s.carry(out.Send[0], bob), bob), heldIn(s, out)
}

func heldIn(tb testing.TB, out procedure.Outcome) mcdata.Held {
	tb.Helper()
	return stored(tb, changes[mcdata.HeldChange](out)[0].Held)
}

func (s *system) report(m *mcdata.Message, d datamsg.Disposition, held ...mcdata.Held) procedure.Outcome {
	s.Helper()
	s.sending.Held, s.sending.Now = held, s.sending.Now.Add(time.Second)
	return s.originate(bob, s.encode(bob, m.Notification(d)))
}

var redelivery = mcdata.RedeliveryFacts{TerminatingFacts: mcdata.TerminatingFacts{Now: start, Recipient: binding(bob)}, Controlling: centre}

// toldUndelivered follows what bob's function sends to ann.
func (s *system) toldUndelivered(out procedure.Outcome, id mcdata.ID) {
	s.Helper()
	require.Len(s, out.Send, 1)
	s.isUndelivered(s.deliver(s.decideAtCentre(s.read(s.carry(out.Send[0], far), far)))[ann], bob, id)
}

func (s *system) isUndelivered(msg *sipmsg.Message, recipient identity.URI, id mcdata.ID) {
	s.Helper()
	report := s.read(msg, ann)
	from, _ := report.From()
	assert.Equal(s, []any{datamsg.Undelivered, id, recipient}, []any{report.Signalling().Disposition, report.ID(), from})
}

func TestAMessageIsDeliveredAgainThreeTimes(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	m, held := s.holding(ann, mcdata.NewID())
	var old mcdata.Timer
	for try := range 3 {
		assert.Equal(t, []any{bob, ann, m.ID()}, []any{held.User(), held.Sender(), held.ID()})
		failed := s.report(m, datamsg.Undelivered, held)
		assert.Equal(t, sipmsg.StatusOK, failed.Verdict.Status)
		assert.Empty(t, failed.Send)
		timer := mcdata.Timer{OldTimer: procedure.OldTimer{Name: mcdata.TDP1, After: time.Minute}, User: bob, Sender: ann, ID: m.ID(), Started: s.sending.Now}
		assert.Equal(t, []mcdata.Timer{timer}, changes[mcdata.Timer](failed))
		held = heldIn(t, failed)
		assert.Empty(t, s.report(m, datamsg.Undelivered, held).Old, "a second report puts nothing off")
		late := s.at(far).Redeliver(held, old, redelivery)
		assert.Zero(t, len(late.Send)+len(late.Old), "the timer before try %d", try)

		out := s.at(far).Redeliver(held, timer, redelivery)
		require.Len(t, out.Send, 1)
		again := s.read(s.carry(out.Send[0], bob), bob)
		sender, _ := again.From()
		assert.Equal(t, []any{ann, m.Signalling(), "hello"}, []any{sender, again.Signalling(), again.Text()})
		held, old = heldIn(t, out), timer
		assert.Empty(t, s.at(far).Redeliver(held, timer, redelivery).Send, "a repeated expiry")
	}
	out := s.report(m, datamsg.Undelivered, held)
	assert.Zero(t, changes[mcdata.HeldChange](out)[0].Keep)
	s.toldUndelivered(out, m.ID())
}

func TestTheSenderHearsOfAMessageThatCannotGoAgain(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	m, held := s.holding(ann, mcdata.NewID())
	s.toldUndelivered(s.report(m, datamsg.Undelivered), m.ID()) // it is held no longer
	s.toldUndelivered(s.at(far).GiveUp(held, redelivery), m.ID())

	failed := s.report(m, datamsg.Undelivered, held)
	for _, gone := range []mcdata.TerminatingFacts{{}, {Recipient: binding(eve)}, {Recipient: binding(bob), Profile: &profile.Data{Disabled: true}}} {
		gone.Now = start
		out := s.at(far).Redeliver(heldIn(t, failed), changes[mcdata.Timer](failed)[0], mcdata.RedeliveryFacts{TerminatingFacts: gone, Controlling: centre})
		assert.Zero(t, changes[mcdata.HeldChange](out)[0].Keep)
		s.toldUndelivered(out, m.ID())
	}
}

func TestAHeldMessageBelongsToItsSender(t *testing.T) {
	s, id := newSystem(t), mcdata.NewID()
	_, anns := s.holding(ann, id)
	m, cats := s.holding(cat, id)
	out := s.report(m, datamsg.Delivered, anns, cats)
	assert.Equal(t, []mcdata.Timer{{OldTimer: procedure.OldTimer{Name: mcdata.TDP1}, User: bob, Sender: cat, ID: id}}, changes[mcdata.Timer](out))
	assert.Equal(t, []mcdata.HeldChange{{Held: cats}}, changes[mcdata.HeldChange](out))

	data, err := (&datamsg.Message{Type: datamsg.SDSNotification, Disposition: datamsg.Undelivered, Time: start, Conversation: id.Conversation, ID: id.Message}).Marshal()
	require.NoError(t, err)
	assert.Len(t, changes[mcdata.Timer](s.originate(bob, draft("", string(data)).WithTargets().Build(t))), 2, "a report that names no sender is for both")
}

func TestHowLongAFileIsKept(t *testing.T) {
	const absent, day = -1, 24 * time.Hour
	for _, c := range []struct{ asked, usual, most, want time.Duration }{
		{absent, absent, day, day},
		{absent, absent, absent, 30 * day},
		{365 * day, absent, absent, 30 * day},
		{365 * day, absent, 90 * day, 90 * day},
		{absent, time.Hour, absent, time.Hour},
		{absent, 3 * day, 2 * day, 2 * day},
		{absent, 0, absent, time.Second},
		{time.Minute, time.Hour, day, time.Minute},
		{2 * day, absent, day, day},
		{-time.Hour, time.Hour, absent, time.Second},
	} {
		s, until := newSystem(t), time.Time{}
		if c.asked != absent {
			until = start.Add(c.asked)
		}
		if c.usual != absent {
			s.service.DefaultFileAvailability = optional.Of(c.usual)
		}
		if c.most != absent {
			s.service.MaxFileAvailability = optional.Of(c.most)
		}
		id := mcdata.NewID()
		out := s.send(ann, mcdata.Outgoing{To: bob, ID: id, FileURL: plan, Metadata: datamsg.NewMetadata("plan", 5, until)})
		want := []mcdata.Timer{{OldTimer: procedure.OldTimer{Name: mcdata.TDC2, After: c.want}, User: ann, ID: id, Started: start}}
		assert.Equal(t, want, changes[mcdata.Timer](out), c)
		assert.Equal(t, max(day, c.want), changes[mcdata.RecordChange](out)[0].Keep, c)
	}
}

var tdc2 = mcdata.Timer{Started: start}

var expiry = mcdata.ExpiryFacts{Now: start.Add(time.Hour), Functions: map[identity.Key]identity.URI{bob.Key(): far, cat.Key(): far}}

func TestAFileExpiresForThoseWhoHaveNotDownloadedIt(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	m := s.received(mcdata.Outgoing{Group: fire, FileURL: plan, Request: datamsg.ReportDownload})
	assert.Equal(t, plan, m.FileURL())
	s.deliver(s.send(bob, m.Notification(datamsg.DownloadCompleted)))

	out := s.logged(s.at(centre).FileExpired(s.control.Record, tdc2, expiry))
	assert.Equal(t, []mcdata.FileChange{{URL: plan}}, changes[mcdata.FileChange](out))
	got := s.deliver(out)
	require.Len(t, got, 1)
	gone := s.read(got[cat], cat)
	assert.Equal(t, []any{datamsg.FileExpired, m.ID(), expiry.Now}, []any{gone.Signalling().Disposition, gone.ID(), gone.Signalling().Time})
	assert.Contains(t, string(got[cat].Body), ">notify<")

	assert.Empty(t, s.at(centre).FileExpired(changes[mcdata.RecordChange](out)[0].Record, tdc2, expiry).Old, "a repeated expiry")
	assert.Empty(t, s.at(centre).FileExpired(s.control.Record, mcdata.Timer{Started: start.Add(-time.Hour)}, expiry).Old, "an older timer")
	assert.Empty(t, s.at(centre).FileExpired(s.control.Record, tdc2, mcdata.ExpiryFacts{Now: start}).Send, "nobody's function is known")
	refused(t, s.at(centre).FileExpired(mcdata.Record{}, tdc2, expiry), sipmsg.StatusServerInternalError, 0)
}

func TestAFileGoesOnceEveryRecipientHasRejectedIt(t *testing.T) {
	s := newSystem(t)
	m := s.received(mcdata.Outgoing{Group: fire, FileURL: plan})
	for range 2 {
		assert.Len(t, s.send(bob, m.Notification(datamsg.DownloadRejected)).Old, 1)
	}
	out := s.send(cat, m.Notification(datamsg.DownloadRejected))
	assert.Equal(t, []mcdata.Timer{{OldTimer: procedure.OldTimer{Name: mcdata.TDC2}, User: ann, ID: m.ID()}}, changes[mcdata.Timer](out))
	assert.Equal(t, []mcdata.FileChange{{URL: plan}}, changes[mcdata.FileChange](out))
}

func TestAFileWithAProtectedURLIsNotOursToDelete(t *testing.T) {
	s := newSystem(t)
	s.deliver(s.submit(ann, draft(mcpttinfo.OneToOneFD, "\x02"+head+"\x7a\x00\x01x").Build(t)))
	out := s.at(centre).FileExpired(s.control.Record, tdc2, expiry)
	assert.Len(t, out.Send, 1)
	assert.Empty(t, changes[mcdata.FileChange](out))
}

func TestADownloadThatNobodyAskedAboutGoesNoFurther(t *testing.T) {
	out := newSystem(t).originate(ann, draft("", "\x06\x03"+head).WithTargets().Build(t))
	assert.Equal(t, sipmsg.StatusOK, out.Verdict.Status)
	assert.Empty(t, out.Send)
}

func TestASmallFileMustBeDownloaded(t *testing.T) {
	for described, want := range map[datamsg.Metadata]bool{"size:5": true, "size:6": false, "": false} {
		s := newSystem(t)
		s.control.Group.MaxAutoReceiveSize = optional.Of[uint](5)
		assert.Equal(t, want, !s.received(mcdata.Outgoing{Group: fire, FileURL: plan, Metadata: described}).Signalling().MandatoryDownload.IsZero(), described)
		assert.Zero(t, s.received(mcdata.Outgoing{To: bob, FileURL: plan, Metadata: described}).Signalling().MandatoryDownload, "the service has no such size")
	}
}
