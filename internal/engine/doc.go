// Package engine runs the procedures of both services. A procedure is a clause's table of steps,
// and a [Run] follows it to an outcome:
//
//	type admission struct {
//		engine.Run
//		request *Request
//		facts   Facts
//	}
//
//	var steps = engine.Procedure[*admission]{Clause: "TS 24.379 1.2.3", Steps: engine.Table[*admission]{
//		{"1", (*admission).senderBound},
//	}, Gives: engine.AtSender.Gives("private call", warning.UserUnknown)}
//
//	a := &admission{Run: engine.New(policy), request: request, facts: facts}
//	if a.Admit(&request.reception, nil, true) {
//		steps.Follow(a)
//	}
//	return a.Finish(&request.reception)
package engine
