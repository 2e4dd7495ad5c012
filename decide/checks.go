package decide

import (
	"slices"

	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// The checks that every kind of call shares.

func priorityUnderstood(o *origination) outcome {
	switch {
	case !o.call.RequirePriority || o.call.Priority == "":
		return skipped("no Resource-Priority is required")
	case o.policy.understands(o.call.Priority):
		return passed("a Resource-Priority value is understood")
	}
	o.Header.Add("Accept-Resource-Priority", o.policy.acceptedPriorities())
	return refusal{status: sipmsg.StatusUnknownResourcePriority}.because("resource-priority is required, and no value is understood")
}

// notOverloaded is the first step to ask whether this is a priority call.
func notOverloaded(o *origination) outcome {
	switch {
	case o.priority:
		o.record(unnumbered, passed("the profile allows this priority call"))
	case isTrue(o.info.Emergency) || isTrue(o.info.ImminentPeril):
		o.record(unnumbered, skipped("this counts as an ordinary call: the user has no right to such a priority call, or not to this target"))
	}
	return o.checkLoad(o.facts.Overloaded, o.priority)
}

func callerBound(o *origination) outcome {
	return o.facts.Caller.check(o.facts.Now, notFound(warning.UserUnknown))
}

func controllingKnown(o *origination) outcome {
	unknown := notFound(warning.ControllingFunctionUnknown)
	switch {
	case isGroup(o.info.SessionType) && o.group == "":
		return unknown.because("the request names no group by a sip:, sips: or tel: URI")
	case o.facts.Controlling == "":
		return unknown.because("no controlling function is known")
	}
	return passed("the controlling function is known")
}

func speechCodecOffered(o *origination) outcome {
	notAcceptable := refusal{status: sipmsg.StatusNotAcceptableHere}
	switch {
	case slices.ContainsFunc(o.call.Codecs, o.policy.acceptsCodec):
		return passed("the speech codec is offered")
	case o.call.SDP == "" && o.call.Codecs == nil:
		return notAcceptable.because("there is no offer")
	}
	return notAcceptable.because("no audio stream with a port offers the speech codec")
}
