package router

import (
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An area is who decides for the keys of some kinds.
type area struct {
	role      Role
	procedure decide.Procedure // in the records of its events
	event     func(*Event, procedure.Event) procedure.Outcome
	request   func(*Event) Plan // takes one in the dialog of the event's key
}

var areas = map[string]area{
	"decide":             {Client, "event in a call", (*Event).callEvent, (*Event).inCall},
	"registration":       {Client, decide.ForAffiliation, (*Event).userEvent, (*Event).presence},
	"positioning":        {Client, decide.ForLocationReport, (*Event).positionEvent, nil},
	"mcdata":             {Server, decide.ForShortData, (*Event).dataEvent, nil},
	"controlling":        {Controlling, "event of a call or an alert", (*Event).controllingEvent, (*Event).controlInDialog},
	"owner":              {Controlling, decide.ForAffiliation, (*Event).ownerEvent, (*Event).own},
	"mcdata-controlling": {Controlling, decide.ForDataNotification, (*Event).controlledDataEvent, nil},
}

// byRole has what takes a request in each role.
type byRole struct{ client, server, controlling func(*Event) Plan }

var (
	call     = byRole{(*Event).originate, (*Event).terminate, (*Event).controlInvite}
	presence = byRole{(*Event).presence, (*Event).presence, (*Event).own}
	data     = byRole{(*Event).sendData, (*Event).deliverData, (*Event).controlData}
)

// procedures is the one switch from a request outside a dialog to what decides it.
var procedures = map[decide.Procedure]byRole{
	decide.ForLogIn:                     {client: (*Event).logIn},
	decide.ForRegistration:              {client: (*Event).logIn},
	decide.ForAffiliation:               presence,
	decide.ForFunctionalAlias:           presence,
	decide.ForPreEstablishedSession:     {client: (*Event).openSession},
	decide.ForPrivateCall:               call,
	decide.ForFirstToAnswerCall:         call,
	decide.ForPrearrangedCall:           call,
	decide.ForChatCall:                  call,
	decide.ForAmbientListening:          call,
	decide.ForUnclearRefer:              {client: (*Event).originate},
	decide.ForLeavingByRefer:            {client: (*Event).leave},
	decide.ForEmergencyAlert:            {(*Event).alert, (*Event).deliverAlert, (*Event).controlAlert},
	decide.ForRelayedMessage:            {(*Event).relay, (*Event).deliverRelayed, (*Event).controlRelayed},
	decide.ForLocationConfiguration:     {client: (*Event).configure, server: (*Event).configure},
	decide.ForDataLocationConfiguration: {client: (*Event).configure, server: (*Event).configure},
	decide.ForLocationRequest:           {client: (*Event).locate, server: (*Event).locate},
	decide.ForLocationReport:            {client: (*Event).report, server: (*Event).report},
	decide.ForShortData:                 data,
	decide.ForFileDistribution:          data,
	decide.ForDataNotification:          data,
}

// Route reads the request. One with a Key goes to whoever has its dialog, unless it is a REFER.
func (e *Event) Route() Plan {
	var err error
	if e.Procedure, err = decide.Classify(e.Msg, e.Hop); err != nil {
		return e.Failed(err)
	}
	takers := procedures[e.Procedure]
	take := takers.client
	switch {
	case e.Key.Kind != "" && e.Msg.Method != sipmsg.REFER:
		take = areas[e.Key.Kind.Area()].request
	case e.Role == Server:
		take = takers.server
	case e.Role == Controlling:
		take = takers.controlling
	}
	switch {
	case take != nil:
		return take(e)
	case e.Procedure == decide.ForRegistration:
		return e.Failed(mcmsg.OtherProcedure("a REGISTER, which is taken only from the SIP core"))
	}
	return e.Failed(mcmsg.OtherProcedure("the role %s has none for this %s", e.Role, fault.Name(string(e.Msg.Method))))
}

// with reads a request, and goes on with it.
func with[R any](e *Event, read func(*sipmsg.Message, *xmlsec.Hop) (R, error), then func(R) Plan) Plan {
	request, err := read(e.Msg, e.Hop)
	if err != nil {
		return e.Failed(err)
	}
	return then(request)
}

func (e *Event) otherInCall() Plan {
	return e.Failed(mcmsg.OtherProcedure("a %s within a call", fault.Name(string(e.Msg.Method))))
}

// Happen decides what has happened to a key, and sets the role and the procedure by that.
func (e *Event) Happen(happened procedure.Event) procedure.Outcome {
	a, known := areas[happened.Key.Kind.Area()]
	if !known {
		return e.Refuse(sipmsg.StatusServerInternalError, 0, "no procedure takes the events of "+fault.Name(string(happened.Key.Kind)))
	}
	e.Role, e.Procedure = a.role, a.procedure
	return a.event(e, happened)
}
