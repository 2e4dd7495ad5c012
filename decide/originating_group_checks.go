package decide

import (
	"fmt"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

// The checks of group calls.

func prearrangedNotBarred(o *origination) engine.Finding {
	return o.checkBarring(o.facts.PrearrangedBarred, warning.PrearrangedCallNotAllowed)
}

func chatNotBarred(o *origination) engine.Finding {
	return o.checkBarring(o.facts.ChatBarred, warning.ChatCallNotAllowed)
}

func (o *origination) checkBarring(barred bool, code warning.Code) engine.Finding {
	switch {
	case barred:
		return engine.Forbidden(code).Because("local policy bars the user from such calls")
	case o.facts.Profile.IsDisabled():
		return engine.Forbidden(code).Because("the profile's Status is false")
	}
	return engine.Passed("the user is not barred from such calls")
}

// belowAffiliationLimit also notes the affiliation that an allowed call implies.
func belowAffiliationLimit(o *origination) engine.Finding {
	o.affiliateCaller()
	switch count := o.facts.Affiliations.Len(); {
	case o.facts.Affiliations.Contains(o.group):
		return engine.Passed("the user is affiliated to the group")
	case o.facts.Profile.BelowAffiliationLimit(count):
		return engine.Passed("the user is below N2, and the call affiliates them")
	case o.passesLimits():
		return engine.Passed("the user has reached N2, but this is a priority call, which affiliates them")
	default:
		return engine.Busy(warning.TooManyAffiliations).Because(
			fmt.Sprintf("the user is not affiliated to the group, has %d affiliations, and N2 is %v", count, o.facts.Profile.MaxAffiliations))
	}
}

func (o *origination) affiliateCaller() {
	if !o.facts.Affiliations.Contains(o.group) || o.facts.Elsewhere.Contains(o.group) {
		o.affiliate = o.group
	}
}

// affiliateByPriority is for a prearranged call by REFER. Its clause has no affiliation, but the
// controlling function affiliates whoever declares an emergency, and both must know of it.
func affiliateByPriority(o *origination) engine.Finding {
	if !o.priority {
		return engine.Skipped("an ordinary call by REFER affiliates nobody")
	}
	o.affiliateCaller()
	return engine.Done("the priority call affiliates its caller, if need be")
}

func belowGroupCallLimit(o *origination) engine.Finding {
	switch {
	case o.facts.Profile.BelowGroupCallLimit(o.facts.GroupCalls):
		return engine.Passed("the user is below N6")
	case o.passesLimits():
		return engine.Passed("the user has reached N6, but this is a priority call")
	}
	return engine.Busy(warning.TooManyGroupCalls).Because(
		fmt.Sprintf("the user is in %d other group calls, and N6 is %v", o.facts.GroupCalls, o.facts.Profile.MaxGroupCalls))
}

func (o *origination) passesLimits() bool { return o.priority && !o.Policy.NoPriorityException }
