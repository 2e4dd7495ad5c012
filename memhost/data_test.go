package memhost_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

func textTo(to *radio, id mcdata.ID, words string) mcdata.Outgoing {
	return mcdata.Outgoing{To: to.ID, ID: id, Payloads: []datamsg.Payload{datamsg.Text(words)}, Request: datamsg.ReportDelivery}
}

func TestALostTextIsReported(t *testing.T) {
	answers := func(status sipmsg.Status) func(*world) {
		return func(w *world) { w.bob.answers[sipmsg.MESSAGE] = status }
	}
	cannotShow := func(w *world) { w.bob.ok(w.bob.data(w.bob.takeData().Notification(datamsg.Undelivered))) }
	nothing := func(*world) {}
	for name, c := range map[string]struct{ before, after func(*world) }{
		"refused":   {answers(sipmsg.StatusBusyHere), nothing},
		"timed out": {answers(0), func(w *world) { w.wait(time.Minute) }},
		"held no longer": {nothing, func(w *world) {
			w.wait(6 * time.Minute)
			cannotShow(w)
		}},
		"the second try is lost": {nothing, func(w *world) {
			cannotShow(w)
			answers(0)(w)
			w.wait(2 * time.Minute)
		}},
		"the tries are used up": {nothing, func(w *world) {
			for range 4 {
				w.ann.hasNo("MESSAGE")
				cannotShow(w)
				w.wait(time.Minute)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			w, id := onDuty(t, layout{protected: true, split: true}), mcdata.NewID()
			w.ann.logIn(mcx.MCData)
			w.bob.logIn(mcx.MCData)
			c.before(w)
			w.ann.ok(w.ann.data(textTo(w.bob, id, "Call in")))
			c.after(w)
			report := w.ann.takeData()
			from, _ := report.From()
			assert.Equal(t, []any{datamsg.Undelivered, id, w.bob.ID}, []any{report.Signalling().Disposition, report.ID(), from})
			w.wait(25 * time.Hour)
			w.ann.hasNo("MESSAGE")
			assert.Empty(t, w.held("messages"))
		})
	}
}

func TestAHeldTextIsNotReplacedByAnotherSenders(t *testing.T) {
	w, id := onDuty(t, layout{}), mcdata.NewID()
	for _, r := range []*radio{w.ann, w.bob, w.cat} {
		r.logIn(mcx.MCData)
	}
	w.ann.ok(w.ann.data(textTo(w.bob, id, "Leave")))
	w.bob.ok(w.bob.data(w.bob.takeData().Notification(datamsg.Undelivered)))
	w.cat.ok(w.cat.data(textTo(w.bob, id, "Stay")))
	w.bob.ok(w.bob.data(w.bob.takeData().Notification(datamsg.Delivered)))
	w.wait(time.Minute)
	assert.Equal(t, "Leave", w.bob.takeData().Text())
}

func TestOneClientsFilesHaveALimitAndAnEnd(t *testing.T) {
	sent := make([]object, 9_999)
	for i := range sent {
		sent[i] = object{
			"service": "sds", "sender": mcxtest.ID("ann"), "recipients": []any{mcxtest.ID("bob")},
			"conversation": datamsg.UUID{1}.String(), "message": datamsg.UUID{byte(i), byte(i >> 8)}.String(),
		}
	}
	w := onDuty(t, layout{}, func(root object, _ map[string]object) { root["sent"] = sent })
	w.ann.logIn(mcx.MCData)
	w.cat.logIn(mcx.MCData)
	announce := func(r *radio) sipmsg.Status {
		forAYear := datamsg.NewMetadata("plan.pdf", 5, w.now.AddDate(1, 0, 0))
		return r.ask(r.data(mcdata.Outgoing{To: w.bob.ID, FileURL: "https://files.mc.example/plan", Metadata: forAYear})).Status
	}
	require.Equal(t, sipmsg.StatusAccepted, announce(w.ann))
	assert.Equal(t, sipmsg.StatusBusyHere, announce(w.ann))
	assert.Equal(t, sipmsg.StatusAccepted, announce(w.cat))
	w.wait(30*24*time.Hour + time.Minute)
	w.ann.logIn(mcx.MCData)
	assert.Equal(t, sipmsg.StatusAccepted, announce(w.ann))
}
