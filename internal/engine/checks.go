package engine

import (
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// The checks that nearly every procedure has.

// Load refuses a request while the server is overloaded. A priority request passes, unless the
// policy has no such exception.
func (r *Run) Load(overloaded, priority bool) Finding {
	switch retryAfter := r.Policy.RetryAfter; {
	case !overloaded:
		return Passed("the server is not overloaded")
	case priority && !r.Policy.NoPriorityException:
		return Passed("the server is overloaded, but this is a priority call")
	case retryAfter > 0:
		r.Header.Add("Retry-After", strconv.Itoa(mcmsg.Seconds(retryAfter)))
	}
	return Refuse(sipmsg.StatusServerInternalError, 0).Because("the server is overloaded")
}

// Bound is the step that finds the binding of the user whom a request is for.
func Bound(b procedure.Binding, now time.Time, otherwise Refusal) Finding {
	switch {
	case b.ValidAt(now):
		return Passed("the user is bound")
	case b.ID == "" || b.PublicID == "":
		return otherwise.Because("the user has no binding")
	case now.IsZero():
		return otherwise.Because("the binding expires, and the facts do not say what time it is")
	}
	return otherwise.Because("the binding has expired")
}

// SenderBound is the step that finds the binding of the sender of a request with
// this header. When it fails, it names the identities that there were to try.
func SenderBound(b procedure.Binding, now time.Time, h sipmsg.Header, otherwise Refusal) Finding {
	o := Bound(b, now, otherwise)
	if !o.Failed() {
		return o
	}
	var tried []string
	for _, id := range mcmsg.Asserted(h) {
		tried = append(tried, fault.Name(string(id)))
	}
	switch {
	case tried != nil:
		o.reason += ": P-Asserted-Identity has " + strings.Join(tried, " and ")
	case h.Get("P-Asserted-Identity") != "":
		o.reason += ": P-Asserted-Identity has no sip:, sips: or tel: URI"
	default:
		o.reason += ": the request has no P-Asserted-Identity"
	}
	return o
}

// A Requirement is a right that a step asks for, and the warning without it.
type Requirement struct {
	right   profile.Right
	code    warning.Code
	granted string // made once: most requests pass
}

// Needs returns the requirement of a right. Keep it in a variable of the package.
func Needs(right profile.Right, code warning.Code) Requirement {
	return Requirement{right, code, string(right) + " is true"}
}

// Check gives 403 unless the profile grants the right.
func (r Requirement) Check(p *profile.Profile) Finding {
	if p.Allows(r.right) {
		return Passed(r.granted)
	}
	return Forbidden(r.code).Because(Lacks(p, r.right))
}

// Lacks says why a profile does not grant a right.
func Lacks(p *profile.Profile, right profile.Right) string {
	switch {
	case p == nil:
		return "the user has no profile to grant " + string(right)
	case p.Disabled:
		return "the profile's Status is false, so it does not grant " + string(right)
	}
	if _, named := p.Rights[right]; named {
		return string(right) + " is not true"
	}
	return string(right) + " is absent"
}

// SpeechCodec is [CheckOffer] for the policy's codecs.
func (r *Run) SpeechCodec(offer string) Finding {
	return CheckOffer(offer != "", r.Policy.AcceptsOffer(offer))
}

// CheckOffer gives 488 unless the speech codec was found in the offer.
func CheckOffer(hasOffer, hasCodec bool) Finding {
	notAcceptable := Refuse(sipmsg.StatusNotAcceptableHere, 0)
	switch {
	case hasCodec:
		return Passed("the speech codec is offered")
	case !hasOffer:
		return notAcceptable.Because("there is no offer")
	}
	return notAcceptable.Because("no audio stream with a port offers the speech codec")
}

// CheckGroupDocument tells a group that does not exist from one whose document could
// not be fetched. The status is that of the failed fetch, or zero.
func CheckGroupDocument(found bool, fetched sipmsg.Status, service mcx.Service) Finding {
	switch {
	case fetched != 0:
		if fetched < sipmsg.StatusBadRequest || fetched > 699 {
			fetched = sipmsg.StatusServerInternalError
		}
		return Refuse(fetched, mcmsg.Code(service, warning.GroupDocumentUnavailable)).Because("the group's document could not be fetched")
	case !found:
		return NotFound(mcmsg.Code(service, warning.NoGroupDocument)).Because("the group has no document")
	}
	return Passed("the group has a document")
}

// CheckAmbientListening is the check of the indicators that every function makes.
func CheckAmbientListening(info *mcpttinfo.Info) Finding {
	invalid := Forbidden(warning.InvalidBodyCombination)
	switch {
	case info.AmbientListening != mcpttinfo.RemoteInit && info.AmbientListening != mcpttinfo.LocalInit:
		return invalid.Because("ambient-listening-type is neither remote-init nor local-init")
	case mcmsg.RaisesDistress(info):
		return invalid.Because("ambient listening has no emergency, imminent peril or alert")
	}
	return Passed("the request says who listens")
}

// DefaultMaxCalls is how many calls one user may have made and still be in, unless a policy says otherwise.
const DefaultMaxCalls = 64
