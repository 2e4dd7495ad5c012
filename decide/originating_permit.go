package decide

import (
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/warning"
)

// A Permit lets a user make one private call that a transfer or a forwarding has asked
// for, even to a target that is not on the user's call list (TS 24.379 11.1.1.3.1.1
// steps 11c and 11d). [Policy.DeliverRelayed] stores it, and [Policy.Call] uses it up.
type Permit struct {
	Service mcpttinfo.RelayedService `json:"service"` // Transfer or Forward
	User    identity.URI             `json:"user"`
	Target  identity.URI             `json:"target"`
	Expires time.Time                `json:"expires"`
}

const (
	permitLifetime = time.Minute
	maxPermits     = 64 // of one user
)

type plainPermit Permit

var permits = engine.Shelf[plainPermit]{Kind: "decide.permit", Codec: stored.Codec[plainPermit]{Name: "the permit", Version: 1, Check: func(p *plainPermit) error {
	if p.User == "" || p.Target == "" || p.Service != mcpttinfo.Transfer && p.Service != mcpttinfo.Forward {
		return errors.New("it lacks its user, its target or its service")
	}
	return nil
}}}

// MarshalJSON writes the permit with its format version.
func (p Permit) MarshalJSON() ([]byte, error) { return permits.Marshal(plainPermit(p)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an
// error that wraps mcx.ErrMalformed.
func (p *Permit) UnmarshalJSON(data []byte) error { return permits.Unmarshal(data, (*plainPermit)(p)) }

// Restore puts a permit that a host has kept by itself under its key, until it expires. One that
// lacks its user, its target or its service is refused.
func (p Permit) Restore(now time.Time) Outcome {
	r := engine.Run{Allowed: true}
	if err := permits.Check((*plainPermit)(&p)); err != nil {
		r.Adopt(err)
	} else if keep := p.Expires.Sub(now); keep > 0 {
		permits.Keep(&r, p.User.Key(), p.id(), plainPermit(p), keep)
	}
	return r.Outcome()
}

func (p Permit) id() string {
	return digest(string(p.Service), string(p.Target), p.Expires.UTC().Format(time.RFC3339Nano))
}

func (p Permit) announce(r *engine.Run, keep time.Duration) {
	service, _, _ := strings.Cut(string(p.Service), "-")
	r.Announce("permit", engine.Text("user", p.User), engine.Text("service", service), engine.Text("target", p.Target), slog.Int("seconds", mcmsg.Seconds(keep)))
}

// permitsFor returns the user's permits, if the call claims one.
func (d *decision) permitsFor(call *Call) []Permit {
	for _, claim := range claims {
		if claimed, _ := mcmsg.OrEmpty(call.Info).Flag(claim.flag); claimed {
			return engine.ListAs(&permits, &d.Run, d.user, func(p plainPermit) Permit { return Permit(p) })
		}
	}
	return nil
}

var claims = [...]struct {
	flag    mcpttinfo.Flag
	service mcpttinfo.RelayedService
	refusal warning.Code
}{
	{mcpttinfo.CallTransfer, mcpttinfo.Transfer, warning.TransferNotAllowed},
	{mcpttinfo.CallForwarding, mcpttinfo.Forward, warning.ForwardingNotAllowed},
}

// claimsNoPermit follows the steps. Only a private call can have a permit, so any other that
// claims one is refused.
func (o *origination) claimsNoPermit() bool {
	for _, claim := range claims {
		if claimed, _ := o.info.Flag(claim.flag); claimed && o.used == nil {
			return o.refuseAfterAll(engine.Forbidden(claim.refusal).Because(claim.flag.String() + " is true, and this is no private call"))
		}
	}
	return true
}

// targetPermitted takes a permit in place of the call list, for a call that claims one.
func targetPermitted(o *origination) engine.Finding {
	for _, claim := range claims {
		claimed, _ := o.info.Flag(claim.flag) // a bad one has been refused
		i := slices.IndexFunc(o.permits, func(p Permit) bool {
			return p.Service == claim.service && p.User.Equal(o.facts.Caller.ID) && p.Target.Equal(o.requested[0]) &&
				!o.facts.Now.IsZero() && o.facts.Now.Before(p.Expires)
		})
		switch {
		case !claimed:
		case i < 0:
			return engine.Forbidden(claim.refusal).Because(claim.flag.String() + " is true, and the user has no permit for this target")
		default:
			o.used = append(o.used, o.permits[i])
		}
	}
	if o.used == nil {
		return targetOnCallList(o)
	}
	return engine.Passed("the user has a permit for this call, and uses it up")
}
