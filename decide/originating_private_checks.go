package decide

import (
	"slices"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/warning"
)

// The checks of private and first-to-answer calls.

var (
	noCalledParty = engine.Forbidden(warning.CalledPartyUnknown)

	mayMakePrivateCalls       = needs(profile.PrivateCall, warning.PrivateCallNotAllowed)
	mayMakeFirstToAnswerCalls = needs(profile.FirstToAnswerCall, warning.FirstToAnswerNotAllowed)
	automaticAnswer           = needs(profile.AutomaticCommencement, warning.AutomaticCommencementNotAllowed)
	manualAnswer              = needs(profile.ManualCommencement, warning.ManualCommencementNotAllowed)
	forcedAnswer              = needs(profile.ForceAutoAnswer, warning.ForceAutoAnswerNotAllowed)
)

// needs returns the step that asks for a right of the caller.
func needs(right profile.Right, otherwise warning.Code) func(*origination) engine.Finding {
	requirement := engine.Needs(right, otherwise)
	return func(o *origination) engine.Finding { return requirement.Check(o.facts.Profile) }
}

func targetsKnown(o *origination) engine.Finding {
	switch {
	case o.call.reception.NoTargets != nil:
		return noCalledParty.Because(o.call.reception.NoTargets.Error())
	case len(o.call.Targets) == 0:
		return noCalledParty.Because("there is no resource list")
	case o.badTarget != nil:
		return noCalledParty.Because("a target is no sip:, sips: or tel: URI (" + o.badTarget.Error() + ")")
	}
	return engine.Passed("the resource list names the targets")
}

func refuseUnclearTargets(o *origination) engine.Finding {
	if o.call.reception.NoTargets != nil {
		return noCalledParty.Because(o.call.reception.NoTargets.Error())
	}
	return noCalledParty.Because("the targets have no session type of a call")
}

// oneTarget counts entries, and so counts a repeat.
func oneTarget(o *origination) engine.Finding {
	if len(o.call.Targets) > 1 {
		return noCalledParty.Because("the list of a private call has more than one entry")
	}
	return engine.Passed("the list has one entry")
}

func severalTargets(o *origination) engine.Finding {
	if len(o.call.Targets) == 1 {
		return noCalledParty.Because("the list has one entry, and the call is not private")
	}
	return engine.Passed("the list has several entries")
}

func mayAskForAutomatic(o *origination) engine.Finding {
	if o.call.AnswerMode.Answer.Mode != answermode.Automatic {
		return engine.Skipped("no Answer-Mode: Auto")
	}
	return automaticAnswer(o)
}

func mayAskForManual(o *origination) engine.Finding {
	if o.call.AnswerMode.Answer.Mode != answermode.Manual {
		return engine.Skipped("no Answer-Mode: Manual")
	}
	return manualAnswer(o)
}

func mayForceAutoAnswer(o *origination) engine.Finding {
	if o.call.AnswerMode.Priv.Mode != answermode.Automatic {
		return engine.Skipped("no Priv-Answer-Mode: Auto")
	}
	return forcedAnswer(o)
}

func targetOnCallList(o *origination) engine.Finding {
	return o.checkCallList(warning.CalleeNotAllowed, "the target is on the call list", "the target is not on the call list")
}

func someTargetOnCallList(o *origination) engine.Finding {
	return o.checkCallList(warning.NoCalleeAllowed, "a target is on the call list", "no target is on the call list")
}

func (o *origination) checkCallList(code warning.Code, on, off string) engine.Finding {
	switch user := o.facts.Profile; {
	case user.Allows(profile.PrivateCallToAnyUser):
		return engine.Passed(string(profile.PrivateCallToAnyUser) + " is true")
	case !user.RestrictsCalls():
		return engine.Skipped("the call list is empty")
	case slices.ContainsFunc(o.requested, user.MayCall):
		return engine.Passed(on)
	default:
		return engine.Forbidden(code).Because(off + ", and " + engine.Lacks(user, profile.PrivateCallToAnyUser))
	}
}

// aliasMayCallTargets holds whether or not the alias is active, and looks at the
// targets before they are filtered.
func aliasMayCallTargets(o *origination) engine.Finding {
	alias := mcmsg.URIIn(o.info.CallingAlias)
	if !mcmsg.IsTrue(o.info.CallToAlias) || alias == "" {
		return engine.Skipped("not a call from an alias to aliases")
	}
	allowed := o.facts.Profile.Alias(alias).ToCall
	if !allowed.Restricts() {
		return engine.Skipped("the alias has no ListOfAllowedFAsToCall")
	}
	for _, target := range o.requested {
		if !allowed.Permits(target) {
			return engine.Forbidden(warning.CalledAliasNotAllowed).Because("a target is not on the alias's ListOfAllowedFAsToCall")
		}
	}
	return engine.Passed("every target is on the alias's ListOfAllowedFAsToCall")
}
