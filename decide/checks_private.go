package decide

import (
	"slices"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/warning"
)

// The checks of private and first-to-answer calls.

var (
	noCalledParty = forbidden(warning.CalledPartyUnknown)

	privateCalls       = needs(profile.PrivateCall, warning.PrivateCallNotAllowed)
	firstToAnswerCalls = needs(profile.FirstToAnswerCall, warning.FirstToAnswerNotAllowed)
	automaticAnswer    = needs(profile.AutomaticCommencement, warning.AutomaticCommencementNotAllowed)
	manualAnswer       = needs(profile.ManualCommencement, warning.ManualCommencementNotAllowed)
	forcedAnswer       = needs(profile.ForceAutoAnswer, warning.ForceAutoAnswerNotAllowed)
)

func targetsKnown(o *origination) outcome {
	switch {
	case o.call.noTargets != nil:
		return noCalledParty.because(o.call.noTargets.Error())
	case len(o.call.Targets) == 0:
		return noCalledParty.because("there is no resource list")
	case o.badTarget != nil:
		return noCalledParty.because("a target is no sip:, sips: or tel: URI (" + o.badTarget.Error() + ")")
	}
	return passed("the resource list names the targets")
}

func refuseUnclearTargets(o *origination) outcome {
	if o.call.noTargets != nil {
		return noCalledParty.because(o.call.noTargets.Error())
	}
	return noCalledParty.because("the targets have no session type of a call")
}

// oneTarget counts entries, and so counts a repeat.
func oneTarget(o *origination) outcome {
	if len(o.call.Targets) > 1 {
		return noCalledParty.because("the list of a private call has more than one entry")
	}
	return passed("the list has one entry")
}

func severalTargets(o *origination) outcome {
	if len(o.call.Targets) == 1 {
		return noCalledParty.because("the list has one entry, and the call is not private")
	}
	return passed("the list has several entries")
}

func mayMakePrivateCalls(o *origination) outcome { return privateCalls.check(o.facts.Profile) }

func mayMakeFirstToAnswerCalls(o *origination) outcome {
	return firstToAnswerCalls.check(o.facts.Profile)
}

func mayAskForAutomatic(o *origination) outcome {
	if o.call.AnswerMode.Answer.Mode != answermode.Automatic {
		return skipped("no Answer-Mode: Auto")
	}
	return automaticAnswer.check(o.facts.Profile)
}

func mayAskForManual(o *origination) outcome {
	if o.call.AnswerMode.Answer.Mode != answermode.Manual {
		return skipped("no Answer-Mode: Manual")
	}
	return manualAnswer.check(o.facts.Profile)
}

func mayForceAutoAnswer(o *origination) outcome {
	if o.call.AnswerMode.Priv.Mode != answermode.Automatic {
		return skipped("no Priv-Answer-Mode: Auto")
	}
	return forcedAnswer.check(o.facts.Profile)
}

func targetOnCallList(o *origination) outcome {
	return o.checkCallList(warning.CalleeNotAllowed, "the target is on the call list", "the target is not on the call list")
}

func someTargetOnCallList(o *origination) outcome {
	return o.checkCallList(warning.NoCalleeAllowed, "a target is on the call list", "no target is on the call list")
}

func (o *origination) checkCallList(code warning.Code, on, off string) outcome {
	switch user := o.facts.Profile; {
	case user.Allows(profile.PrivateCallToAnyUser):
		return passed(string(profile.PrivateCallToAnyUser) + " is true")
	case !user.RestrictsCalls():
		return skipped("the call list is empty")
	case slices.ContainsFunc(o.requested, user.MayCall):
		return passed(on)
	default:
		return forbidden(code).because(off + ", and " + lacks(user, profile.PrivateCallToAnyUser))
	}
}

// aliasMayCallTargets holds whether or not the alias is active, and looks at the
// targets before they are filtered.
func aliasMayCallTargets(o *origination) outcome {
	alias := uriIn(o.info.CallingAlias)
	if !isTrue(o.info.CallToAlias) || alias == "" {
		return skipped("not a call from an alias to aliases")
	}
	allowed := o.facts.Profile.Alias(alias).ToCall
	if !allowed.Restricts() {
		return skipped("the alias has no ListOfAllowedFAsToCall")
	}
	for _, target := range o.requested {
		if !allowed.Permits(target) {
			return forbidden(warning.CalledAliasNotAllowed).because("a target is not on the alias's ListOfAllowedFAsToCall")
		}
	}
	return passed("every target is on the alias's ListOfAllowedFAsToCall")
}
