package sdp

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Floor holds the parameters of floor control, the protocol that decides who may
// talk (TS 24.380 14). The zero Floor has none, and a number that is zero is absent.
type Floor struct {
	Queueing        bool  // mc_queueing: a request may wait for its turn
	Priority        uint8 // mc_priority: the highest that a request may have
	Granted         bool  // mc_granted: in an offer, the answer may grant the floor; in an answer, it does
	ImplicitRequest bool  // mc_implicit_request: in an offer, it asks for the floor; in an answer, that was heard

	// SSRC is mc_ssrc: the source identifier that the offerer is to put in its speech. Only an
	// answer that accepts an implicit request has it. If an [Endpoint] names none, [Answer]
	// repeats that of the offer's speech stream.
	SSRC uint32

	// FloorSSRC is mc_floor_ssrc: what the other side must put in the headers of its floor control
	// packets, so that calls can share a port. Each side names its own.
	FloorSSRC uint32

	// NoFloorControl is mc_no_floor_ctrl: the stream of a pre-established session only
	// starts and ends its calls, and both sides may talk at once. An answer always repeats it.
	NoFloorControl bool
}

// FloorControl returns the floor control parameters, and reports whether there is a
// floor control stream with a port other than 0. Unknown and malformed parameters are left out.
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
			f.Priority = cmp.Or(uint8(number), f.Priority)
		case name == "mc_queueing", name == "mc_queing": // the grammar has the second spelling
			f.Queueing = true
		case name == "mc_granted":
			f.Granted = true
		case name == "mc_ssrc":
			f.SSRC = cmp.Or(readSSRC(value), f.SSRC)
		case name == "mc_floor_ssrc":
			f.FloorSSRC = cmp.Or(readSSRC(value), f.FloorSSRC)
		case name == "mc_no_floor_ctrl":
			f.NoFloorControl = true
		case isImplicitRequest(param):
			f.ImplicitRequest = true
		}
	}
}

func readSSRC(digits string) uint32 {
	number, err := strconv.ParseUint(digits, 10, 32)
	if err != nil {
		return 0
	}
	return uint32(number)
}

// String returns the parameters as they stand after "a=fmtp:MCPTT".
func (f Floor) String() string {
	var params []string
	flag := func(name string, set bool) {
		if set {
			params = append(params, name)
		}
	}
	number := func(name string, value uint32) {
		if value != 0 {
			params = append(params, name+"="+strconv.FormatUint(uint64(value), 10))
		}
	}
	flag("mc_queueing", f.Queueing)
	number("mc_priority", uint32(f.Priority))
	flag("mc_granted", f.Granted)
	flag(implicitRequest, f.ImplicitRequest)
	number("mc_ssrc", f.SSRC)
	number("mc_floor_ssrc", f.FloorSSRC)
	flag("mc_no_floor_ctrl", f.NoFloorControl)
	return strings.Join(params, ";")
}

// offer returns what an offer may have (TS 24.380 14.2 and 14.5).
func (f Floor) offer(later bool) Floor {
	f.SSRC, f.Granted = 0, f.Granted && !later
	return f
}

// answer returns what both sides have: an answer adds no parameter but mc_ssrc, and raises no
// priority (TS 24.380 14.3). The floor is granted only to one who asked for it.
func (f Floor) answer(offered Floor, offeredSSRC uint32) Floor {
	a := Floor{NoFloorControl: offered.NoFloorControl}
	if offered.FloorSSRC != 0 {
		a.FloorSSRC = f.FloorSSRC
	}
	if a.NoFloorControl {
		return a
	}
	a.Queueing = f.Queueing && offered.Queueing
	a.Priority = min(f.Priority, offered.Priority)
	a.Granted = f.Granted && offered.Granted && offered.ImplicitRequest
	a.ImplicitRequest = f.ImplicitRequest && offered.ImplicitRequest
	if a.ImplicitRequest {
		a.SSRC = cmp.Or(f.SSRC, offeredSSRC)
	}
	return a
}

// WithFloor returns the description with these parameters in place of those that its floor
// control stream has. A description with no such stream gains nothing.
func WithFloor(sdp string, f Floor) string {
	head, streams := sections(sdp)
	var b strings.Builder
	for _, section := range append([]string{head}, streams...) {
		for line := range lines(section) {
			if _, old := floorParams(line); !old {
				b.WriteString(line + crlf)
			}
		}
		first, _ := cutLine(section)
		if s, _ := readStream(first); s.isFloor() && s.Port != 0 && f != (Floor{}) {
			b.WriteString(floorFormat + " " + f.String() + crlf)
		}
	}
	return b.String()
}
