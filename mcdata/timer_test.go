package mcdata_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

func TestAMessageIsDeliveredAgainThreeTimes(t *testing.T) {
	s := newSystem(t)
	s.protected, s.receiving.Recipient = true, binding(bob)
	out := s.terminate(s.send(ann, mcdata.Outgoing{To: bob, Payloads: text("hello"), Request: datamsg.ReportDelivery}).Send[0])
	first := s.carry(out.Send[0], bob)
	m := s.read(first, bob)
	tdp1 := func(after time.Duration) []mcdata.Timer {
		return []mcdata.Timer{{Timer: decide.Timer{Name: mcdata.TDP1, After: after}, User: bob, ID: m.ID()}}
	}
	for try := range 4 {
		held := stored(t, changes[mcdata.HeldChange](out)[0].Held)
		assert.Equal(t, []any{bob, m.ID()}, []any{held.User(), held.ID()})
		failed := s.send(bob, m.Notification(datamsg.Undelivered))
		assert.Equal(t, sipmsg.StatusOK, failed.Verdict.Status)
		assert.Empty(t, failed.Send)
		assert.Equal(t, tdp1(time.Minute), changes[mcdata.Timer](failed))
		assert.Empty(t, s.at(far).Redeliver(held, mcdata.TerminatingFacts{Now: start, Recipient: binding(eve)}).Send)

		out = s.at(far).Redeliver(held, s.receiving)
		if try == 3 {
			break
		}
		require.Len(t, out.Send, 1)
		again := s.carry(out.Send[0], bob)
		assert.Equal(t, binaryParts(t, first), binaryParts(t, again))
		sender, _ := s.read(again, bob).From()
		assert.Equal(t, ann, sender)
	}
	assert.Empty(t, out.Send)
	assert.Zero(t, changes[mcdata.HeldChange](out)[0].Keep)

	out = s.originate(bob, s.encode(bob, m.Notification(datamsg.Delivered)))
	assert.Equal(t, tdp1(0), changes[mcdata.Timer](out))
	assert.Zero(t, changes[mcdata.HeldChange](out)[0].Keep)
}

func TestHowLongAFileIsKept(t *testing.T) {
	const absent, day = -1, 24 * time.Hour
	for _, c := range []struct{ asked, usual, most, want time.Duration }{
		{absent, absent, day, 0},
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
		var want []mcdata.Timer
		if c.want > 0 {
			want = append(want, mcdata.Timer{Timer: decide.Timer{Name: mcdata.TDC2, After: c.want}, User: ann, ID: id})
		}
		assert.Equal(t, want, changes[mcdata.Timer](out), c)
		assert.Equal(t, max(day, c.want), changes[mcdata.RecordChange](out)[0].Keep, c)
	}
}

var expiry = mcdata.ExpiryFacts{Now: start.Add(time.Hour), Functions: map[identity.Key]identity.URI{bob.Key(): far, cat.Key(): far}}

func TestAFileExpiresForThoseWhoHaveNotDownloadedIt(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	m := s.received(mcdata.Outgoing{Group: fire, FileURL: plan, Request: datamsg.ReportDownload})
	assert.Equal(t, plan, m.FileURL())
	s.deliver(s.send(bob, m.Notification(datamsg.DownloadCompleted)))

	out := s.logged(s.at(centre).FileExpired(s.control.Record, expiry))
	assert.Equal(t, []mcdata.FileChange{{URL: plan}}, changes[mcdata.FileChange](out))
	got := s.deliver(out)
	require.Len(t, got, 1)
	gone := s.read(got[cat], cat)
	assert.Equal(t, []any{datamsg.FileExpired, m.ID(), expiry.Now}, []any{gone.Signalling().Disposition, gone.ID(), gone.Signalling().Time})
	assert.Contains(t, string(got[cat].Body), ">notify<")

	assert.Empty(t, s.at(centre).FileExpired(s.control.Record, mcdata.ExpiryFacts{Now: start}).Send, "nobody's function is known")
	refused(t, s.at(centre).FileExpired(mcdata.Record{}, expiry), sipmsg.StatusServerInternalError, 0)
}

func TestAFileGoesOnceEveryRecipientHasRejectedIt(t *testing.T) {
	s := newSystem(t)
	m := s.received(mcdata.Outgoing{Group: fire, FileURL: plan})
	for range 2 {
		assert.Len(t, s.send(bob, m.Notification(datamsg.DownloadRejected)).Changes, 1)
	}
	out := s.send(cat, m.Notification(datamsg.DownloadRejected))
	assert.Equal(t, []mcdata.Timer{{Timer: decide.Timer{Name: mcdata.TDC2}, User: ann, ID: m.ID()}}, changes[mcdata.Timer](out))
	assert.Equal(t, []mcdata.FileChange{{URL: plan}}, changes[mcdata.FileChange](out))
}

func TestAFileWithAProtectedURLIsNotOursToDelete(t *testing.T) {
	s := newSystem(t)
	s.deliver(s.submit(ann, draft(mcpttinfo.OneToOneFD, "\x02"+head+"\x7a\x00\x01x").Build(t)))
	out := s.at(centre).FileExpired(s.control.Record, expiry)
	assert.Len(t, out.Send, 1)
	assert.Empty(t, out.Changes)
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
