package decide

import (
	"fmt"

	"github.com/mcx/mcx/warning"
)

// The checks of group calls.

func prearrangedNotBarred(o *origination) outcome {
	return o.checkBarring(o.facts.PrearrangedBarred, warning.PrearrangedCallNotAllowed)
}

func chatNotBarred(o *origination) outcome {
	return o.checkBarring(o.facts.ChatBarred, warning.ChatCallNotAllowed)
}

func (o *origination) checkBarring(barred bool, code warning.Code) outcome {
	switch {
	case barred:
		return forbidden(code).because("local policy bars the user from such calls")
	case o.facts.Profile != nil && o.facts.Profile.Disabled:
		return forbidden(code).because("the profile's Status is false")
	}
	return passed("the user is not barred from such calls")
}

// belowAffiliationLimit also notes the affiliation that an allowed call implies.
func belowAffiliationLimit(o *origination) outcome {
	if o.facts.Affiliations.Contains(o.group) {
		return passed("the user is affiliated to the group")
	}
	o.affiliate = o.group
	switch count := o.facts.Affiliations.Len(); {
	case o.facts.Profile.BelowAffiliationLimit(count):
		return passed("the user is below N2, and the call affiliates them")
	case o.passesLimits():
		return passed("the user has reached N2, but this is a priority call, which affiliates them")
	default:
		return busy(warning.TooManyAffiliations).because(
			fmt.Sprintf("the user is not affiliated to the group, has %d affiliations, and N2 is %v", count, o.facts.Profile.MaxAffiliations))
	}
}

func belowGroupCallLimit(o *origination) outcome {
	switch {
	case o.facts.Profile.BelowGroupCallLimit(o.facts.GroupCalls):
		return passed("the user is below N6")
	case o.passesLimits():
		return passed("the user has reached N6, but this is a priority call")
	}
	return busy(warning.TooManyGroupCalls).because(
		fmt.Sprintf("the user is in %d other group calls, and N6 is %v", o.facts.GroupCalls, o.facts.Profile.MaxGroupCalls))
}

func (o *origination) passesLimits() bool { return o.priority && !o.policy.NoPriorityException }
