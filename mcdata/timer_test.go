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

// holding delivers a sender's text to bob, and returns it as he reads it.
func (s *system) holding(sender identity.URI, id mcdata.ID) *mcdata.Message {
	s.Helper()
	return s.read(s.deliver(s.send(sender, mcdata.Outgoing{To: bob, ID: id, Payloads: text("hello"), Request: datamsg.ReportDelivery}))[bob], bob)
}

func (s *system) report(m *mcdata.Message, d datamsg.Disposition) procedure.Outcome {
	s.Helper()
	return s.originate(bob, s.encode(bob, m.Notification(d)))
}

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
	m := s.holding(ann, mcdata.NewID())
	var old []procedure.Event
	for range 3 {
		failed := s.report(m, datamsg.Undelivered)
		assert.Equal(t, sipmsg.StatusOK, failed.Verdict.Status)
		assert.Empty(t, failed.Send)
		assert.Equal(t, []string{"60"}, notes(failed, "timer", "seconds"))
		assert.Empty(t, s.wait(59*time.Second).Send)
		assert.Empty(t, s.report(m, datamsg.Undelivered).Events, "a second report puts nothing off")
		for _, late := range append(old, failed.Events...) {
			assert.Empty(t, s.event(late).Changes)
		}

		out := s.wait(time.Second)
		require.Len(t, out.Send, 1)
		assert.Empty(t, s.respond(out.Send[0], sipmsg.StatusOK).Changes)
		again := s.read(s.carry(out.Send[0], bob), bob)
		sender, _ := again.From()
		assert.Equal(t, []any{ann, m.Signalling(), "hello"}, []any{sender, again.Signalling(), again.Text()})
		old = append(old, failed.Events[0], procedure.Event{Key: failed.Events[0].Key, Name: procedure.Expired})
	}
	s.toldUndelivered(s.report(m, datamsg.Undelivered), m.ID())
	assert.Zero(t, s.count(".held")+s.count(".size"))
}

func TestTheSenderHearsOfAMessageThatCannotGoAgain(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	m := s.holding(ann, mcdata.NewID())
	s.wait(5 * time.Minute)
	s.toldUndelivered(s.report(m, datamsg.Undelivered), m.ID()) // it is held no longer

	for _, gone := range []mcdata.Facts{{}, {User: procedure.Binding{ID: bob}}, {User: binding(eve)}, {Profile: &profile.Data{Disabled: true}}} {
		m = s.holding(ann, mcdata.NewID())
		s.report(m, datamsg.Undelivered)
		s.receiving.User, s.receiving.Profile = gone.User, gone.Profile
		out := s.wait(time.Minute)
		if s.receiving.User, s.receiving.Profile = (procedure.Binding{}), nil; out.Send[0].Recipient.Client {
			out = s.respond(out.Send[0], sipmsg.StatusRequestTimeout)
		}
		assert.Zero(t, s.count(".held"))
		s.toldUndelivered(out, m.ID())
	}
}

func TestAHeldMessageBelongsToItsSender(t *testing.T) {
	s, id := newSystem(t), mcdata.NewID()
	s.holding(ann, id)
	m := s.holding(cat, id)
	data := must((&datamsg.Message{Type: datamsg.SDSNotification, Disposition: datamsg.Undelivered, Time: start, Conversation: id.Conversation, ID: id.Message}).Marshal())
	out := s.originate(bob, draft("", string(data)).WithTargets().Build(t))
	assert.Equal(t, []string{string(ann), string(cat)}, notes(out, "timer", "sender"), "a report that names no sender is for both")

	out = s.report(m, datamsg.Delivered)
	assert.Equal(t, []string{"0"}, notes(out, "timer", "seconds"))
	assert.Empty(t, out.Changes)
	assert.Equal(t, cat.Key(), out.Events[0].Key.Owner)
	again := s.wait(time.Minute).Send
	require.Len(t, again, 1)
	assert.Equal(t, optional.Of(ann), again[0].Info.CallingUser)

	s.sending.AssumeHeld = true
	out = s.report(m, datamsg.Undelivered)
	assert.Equal(t, sipmsg.StatusOK, out.Verdict.Status)
	assert.Equal(t, []string{"60"}, notes(out, "timer", "seconds"))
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
		s.send(ann, mcdata.Outgoing{To: bob, FileURL: plan, Metadata: datamsg.NewMetadata("plan", 5, until)})
		assert.Empty(t, s.wait(c.want-1).Send, c)
		assert.Len(t, s.wait(1).Send, 1, c)
		assert.Equal(t, c.want < day, s.count("") > 0, c)
	}
}

const month = 30 * 24 * time.Hour

func TestAFileExpiresForThoseWhoHaveNotDownloadedIt(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	m := s.received(mcdata.Outgoing{Group: fire, FileURL: plan, Request: datamsg.ReportDownload})
	assert.Equal(t, plan, m.FileURL())
	s.deliver(s.send(bob, m.Notification(datamsg.DownloadCompleted)))

	s.affiliate(cat, far)
	s.control.Functions = nil // the function of the first MESSAGE will do
	out := s.wait(month)
	assert.Equal(t, []string{plan}, notes(out, "file", "url"))
	got := s.deliver(out)
	require.Len(t, got, 1)
	gone := s.read(got[cat], cat)
	assert.Equal(t, []any{datamsg.FileExpired, m.ID(), s.host.Now}, []any{gone.Signalling().Disposition, gone.ID(), gone.Signalling().Time})
	assert.Contains(t, string(got[cat].Body), ">notify<")
}

func TestAFileGoesOnceEveryRecipientHasRejectedIt(t *testing.T) {
	s := newSystem(t)
	m := s.received(mcdata.Outgoing{Group: fire, FileURL: plan})
	for range 2 {
		assert.Len(t, s.send(bob, m.Notification(datamsg.DownloadRejected)).Notes, 1)
	}
	s.control.WholeNotes = true
	out := s.send(cat, m.Notification(datamsg.DownloadRejected))
	assert.Equal(t, []string{"[sip:bob@mc.example sip:cat@mc.example]"}, notes(out, "sent", "rejected"))
	assert.Equal(t, []string{"0"}, notes(out, "timer", "seconds"))
	assert.Equal(t, []string{plan}, notes(out, "file", "url"))
	assert.Empty(t, s.wait(month).Send)
}

func TestAFileWithAProtectedURLIsNotOursToDelete(t *testing.T) {
	s := newSystem(t)
	s.deliver(s.submit(ann, draft(mcpttinfo.OneToOneFD, "\x02"+head+"\x7a\x00\x01x").Build(t)))
	out := s.wait(month)
	assert.Len(t, out.Send, 1)
	assert.Empty(t, notes(out, "file", "url"))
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
