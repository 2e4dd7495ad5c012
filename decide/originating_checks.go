package decide

import (
	"slices"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/warning"
)

// The checks that every kind of call shares.

// notOverloaded is the first step to ask whether this is a priority call.
func notOverloaded(o *origination) engine.Finding {
	switch {
	case o.priority:
		o.Record(engine.Unnumbered, engine.Passed("the profile allows this priority call"))
	case mcmsg.IsTrue(o.info.Emergency) || mcmsg.IsTrue(o.info.ImminentPeril):
		o.Record(engine.Unnumbered, engine.Skipped("this counts as an ordinary call: the user has no right to such a priority call, or not to this target"))
	}
	return o.Load(o.facts.Overloaded, o.priority)
}

func callerBound(o *origination) engine.Finding {
	o.NoteProfile(o.facts.Profile)
	bound := engine.SenderBound(o.facts.Caller, o.facts.Now, o.call.Header, engine.NotFound(warning.UserUnknown))
	if bound.Failed() || o.call.Refer == nil {
		return bound
	}
	return checkSession(o.facts.Session, o.facts.Caller.ID)
}

func controllingKnown(o *origination) engine.Finding {
	unknown := engine.NotFound(warning.ControllingFunctionUnknown)
	switch {
	case isGroup(o.info.SessionType) && o.group == "":
		return unknown.Because("the request names no group by a sip:, sips: or tel: URI")
	case o.facts.Controlling == "":
		return unknown.Because("no controlling function is known")
	}
	return engine.Passed("the controlling function is known")
}

func speechCodecOffered(o *origination) engine.Finding {
	if o.call.Codecs == nil { // a literal need not repeat what its SDP says
		return engine.CheckOffer(o.call.SDP != "", o.Policy.AcceptsOffer(o.call.SDP))
	}
	return engine.CheckOffer(true, slices.ContainsFunc(o.call.Codecs, o.Policy.AcceptsCodec))
}
