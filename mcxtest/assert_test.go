package mcxtest_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

type failureRecorder struct{ failure string }

func (*failureRecorder) Helper()                          {}
func (r *failureRecorder) Errorf(format string, a ...any) { r.failure += fmt.Sprintf(format, a...) }
func (r *failureRecorder) Fatalf(format string, a ...any) { r.Errorf("fatal: "+format, a...) }

func TestAFailureSaysWhatWasWrong(t *testing.T) {
	unknown := decide.Policy{PSI: mcxtest.Participating}.Refuse(404, warning.UserUnknown, "nobody of that name")
	ann := mcxtest.NewRadio("ann")
	request := ann.Request(sipmsg.MESSAGE)
	reply := unknown.Reply(request.Build(t))
	built := func(d mcxtest.Draft) func(mcxtest.TB) bool {
		return func(t mcxtest.TB) bool { return d.Build(t) != nil }
	}
	for i, c := range []struct {
		check func(mcxtest.TB) bool
		want  string
	}{
		{func(t mcxtest.TB) bool { return mcxtest.Refused(t, unknown, 404, warning.UserUnknown) }, ""},
		{func(t mcxtest.TB) bool { return mcxtest.Refused(t, decide.Verdict{}, 500, 0) }, ""},
		{func(t mcxtest.TB) bool { return mcxtest.Refused(t, unknown, 403, warning.UserUnknown) }, "nobody of that name"},
		{func(t mcxtest.TB) bool { return mcxtest.Refused(t, unknown, 404, 0) }, "want 404 Not Found, got 404"},
		{func(t mcxtest.TB) bool { return mcxtest.Refused(t, decide.Verdict{Allowed: true}, 500, 0) }, "got allowed"},
		{func(t mcxtest.TB) bool { return mcxtest.Allowed(t, unknown) }, "fatal: want allowed, got 404"},
		{func(t mcxtest.TB) bool { return mcxtest.Replied(t, reply, 404, warning.UserUnknown) }, ""},
		{func(t mcxtest.TB) bool { return mcxtest.Replied(t, reply, 403, warning.UserUnknown) }, "want 403"},
		{func(t mcxtest.TB) bool { return mcxtest.Replied(t, reply, 404, 0) }, "141"},
		{func(t mcxtest.TB) bool { return mcxtest.Replied(t, nil, 200, 0) }, "got no response"},
		{func(t mcxtest.TB) bool { return mcxtest.OverWire(t, nil) != nil }, "cannot be written"},
		{built(mcxtest.Draft{}), "cannot be built"},
		{built(request.With("Subject", "a\r\nb")), "cannot be built"},
		{built(request.WithDocument("text/xml", nil)), "the document is nil"},
		{built(request.Within(nil)), "cannot be built"},
		{built(request.Ack(nil)), "cannot be built"},
		{built(ann.Respond(nil, 200)), "cannot be built"},
		{built(request.ByRefer(mcxtest.ID("session"))), "cannot be built"},
	} {
		var r failureRecorder
		assert.Equal(t, c.want == "", c.check(&r), i)
		assert.Equal(t, c.want == "", r.failure == "", i)
		assert.Contains(t, r.failure, c.want, i)
		assert.Equal(t, c.want == "", c.check(nil), i)
	}
}
