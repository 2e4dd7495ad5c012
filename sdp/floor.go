package sdp

import (
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Floor holds the parameters of floor control, the protocol that decides who may
// talk (TS 24.380 14). The zero Floor has none.
type Floor struct {
	Queueing        bool  // mc_queueing: a request may wait for its turn
	Priority        uint8 // mc_priority: the highest that a request may have; zero is absent
	Granted         bool  // mc_granted: in an offer, the answer may grant the floor; in an answer, it does
	ImplicitRequest bool  // mc_implicit_request: in an offer, it asks for the floor; in an answer, that was heard
}

// FloorControl returns the floor control parameters, and reports whether there is a
// floor control stream with a port other than 0. Unknown parameters are left out.
func FloorControl(sdp string) (f Floor, ok bool) {
	for line := range lines(sdp) {
		if s, isStream := readStream(line); isStream && s.isFloor() && s.Port != 0 {
			ok = true
		} else if params, isFloor := floorParams(line); isFloor {
			f.read(params)
		}
	}
	return f, ok
}

func (f *Floor) read(params string) {
	for param := range strings.FieldsFuncSeq(params, isSeparator) {
		switch name, value, _ := strings.Cut(sipsyntax.Lower(param), "="); {
		case name == "mc_priority":
			number, _ := readNumber(value, 255)
			f.Priority = uint8(number)
		case name == "mc_queueing":
			f.Queueing = true
		case name == "mc_granted":
			f.Granted = true
		case isImplicitRequest(param):
			f.ImplicitRequest = true
		}
	}
}

// String returns the parameters as they stand after "a=fmtp:MCPTT".
func (f Floor) String() string {
	var params []string
	if f.Queueing {
		params = append(params, "mc_queueing")
	}
	if f.Priority != 0 {
		params = append(params, "mc_priority="+strconv.Itoa(int(f.Priority)))
	}
	if f.Granted {
		params = append(params, "mc_granted")
	}
	if f.ImplicitRequest {
		params = append(params, implicitRequest)
	}
	return strings.Join(params, ";")
}

// answer returns what both sides have: an answer adds no parameter and raises no
// priority (TS 24.380 14.3). The floor is granted only to one who asked for it.
func (f Floor) answer(offered Floor) Floor {
	return Floor{
		Queueing:        f.Queueing && offered.Queueing,
		Priority:        min(f.Priority, offered.Priority),
		Granted:         f.Granted && offered.Granted && offered.ImplicitRequest,
		ImplicitRequest: f.ImplicitRequest && offered.ImplicitRequest,
	}
}
