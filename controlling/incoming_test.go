package controlling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
)

var readers = []reader{controlling.ReadInvite, controlling.ReadReInvite, controlling.ReadAlert, controlling.ReadRelayed, controlling.ReadBye}

func TestReadersDeclineWhatIsNotTheirs(t *testing.T) {
	h := newHost(t)
	call := h.groupCall(ann, "E+")
	for _, d := range []mcxtest.Draft{
		call.InDialog(), call.WithoutInfo(), h.message(ann, "A+"), call.With("Contact", "<sip:cf@other.example>;isfocus"),
		call.WithInfo(func(info *mcpttinfo.Info) { info.AssociatedGroup = optional.Of(eve) }),
		call.WithInfo(func(info *mcpttinfo.Info) { info.CallingGroup = optional.Of(eve) }),
	} {
		h.declines(controlling.ReadInvite, d)
	}
	for _, read := range readers[1:] {
		h.declines(read, call)
	}
	h.declines(controlling.ReadRelayed, h.message(ann, "A+"))
}

func TestReadersRefuseWhatIsMalformed(t *testing.T) {
	h := newHost(t)
	for _, read := range readers {
		_, err := read(nil, nil)
		assert.Error(t, err)
	}
	_, err := controlling.ReadInvite(h.groupCall(ann, "").WithoutInfo().WithPart("application/vnd.3gpp.mcptt-info+xml", "<mcpttinfo").Build(t), nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
	_, err = controlling.ReadRelayed(h.asking(mcpttinfo.CallBack, "").WithInfo(func(info *mcpttinfo.Info) {
		info.ResponseType = "private-call-call-back-response"
	}).Build(t), nil)
	assert.ErrorIs(t, err, mcx.ErrMalformed)
}

func TestNoRequestAndNoFactsAllowNothing(t *testing.T) {
	p, r := controlling.Policy{}, new(controlling.Incoming)
	f := controlling.Facts{HostFacts: procedure.HostFacts{Stored: procedure.NewMemory()}}
	for i, out := range []procedure.Outcome{
		p.Invite(r, f), p.ReInvite(r, f), p.ChangeSession(r, f), p.Alert(r, f), p.Relayed(r, f), p.Bye(nil, f),
		p.Event(procedure.Event{}, f), p.Remove("", "", f), p.Release("", "", f), p.Silence("", f), p.Restore(controlling.Snapshot{}, f),
	} {
		assert.False(t, out.Verdict.Allowed, i)
		assert.Empty(t, out.Send, i)
	}
}

func TestAnExtensionThatTheHostLacks(t *testing.T) {
	h := newHost(t)
	h.policy.OptionTags = []procedure.OptionTag{"timer"}
	h.is("420", h.admit(h.groupCall(ann, "").With("Require", "precondition")))
}
