package decide

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/warning"
)

// A Permit lets a user make one private call that a transfer or a forwarding has asked
// for, even to a target that is not on the user's call list (TS 24.379 11.1.1.3.1.1
// steps 11c and 11d). Store it under the key of its User, as JSON if you like.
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

// MarshalJSON writes the permit with its format version.
func (p Permit) MarshalJSON() ([]byte, error) { return stored.MarshalVersioned(1, plainPermit(p)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an
// error that wraps mcx.ErrMalformed.
func (p *Permit) UnmarshalJSON(data []byte) error {
	return stored.UnmarshalVersioned(data, "the permit", 1, (*plainPermit)(p), func(p *plainPermit) bool {
		return p.User != "" && p.Target != "" && (p.Service == mcpttinfo.Transfer || p.Service == mcpttinfo.Forward)
	})
}

// A PermitChange stores a permit, or removes it if After is zero.
type PermitChange struct {
	Permit Permit
	After  time.Duration // when the host may forget it

	called identity.URI // the target as the call that used the permit has spelt it
}

// Kind returns "permit".
func (PermitChange) Kind() procedure.ChangeKind { return "permit" }

// LogValue returns "user", "service", "target" and "seconds".
func (c PermitChange) LogValue() slog.Value {
	service, _, _ := strings.Cut(string(c.Permit.Service), "-")
	return slog.GroupValue(slog.String("user", string(c.Permit.User)), slog.String("service", service),
		slog.String("target", string(cmp.Or(c.called, c.Permit.Target))), slog.Int("seconds", mcmsg.Seconds(c.After)))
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
		i := slices.IndexFunc(o.facts.Permits, func(p Permit) bool {
			return p.Service == claim.service && p.User.Equal(o.facts.Caller.ID) && p.Target.Equal(o.requested[0]) &&
				!o.facts.Now.IsZero() && o.facts.Now.Before(p.Expires)
		})
		switch {
		case !claimed:
		case i < 0:
			return engine.Forbidden(claim.refusal).Because(claim.flag.String() + " is true, and the user has no permit for this target")
		default:
			o.used = append(o.used, PermitChange{Permit: o.facts.Permits[i], called: o.requested[0]})
		}
	}
	if o.used == nil {
		return targetOnCallList(o)
	}
	return engine.Passed("the user has a permit for this call, and uses it up")
}
