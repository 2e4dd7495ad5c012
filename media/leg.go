package media

import (
	"cmp"
	"net/netip"
	"strings"
	"time"
	"unique"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/sdp"
)

// A leg is a [Leg] with what its descriptions mean for its packets.
type leg struct {
	Leg
	speech, control route

	sends, receives bool      // speech, by the directions of both descriptions
	protected       bool      // its speech is SRTP
	ours, theirs    []format  // each side's payload types, with which it receives
	hasFloor        bool      // it has floor control
	agreed          sdp.Floor // with their FloorSSRC, and our SSRC or else theirs
	modern          bool      // it has shown that it is no old client

	handle floor.Handle // in a call, once it has joined
	ssrc   uint32       // in a call, that of its speech

	// mayTalkUntil is for a resumed leg: speech before then counts as a request for an idle floor.
	mayTalkUntil time.Time

	left, gone bool
}

// A format is an [sdp.Payload] that is quick to compare.
type format struct {
	number       uint8
	codec        unique.Handle[string]
	octetAligned bool
}

func formatsOf(s sdp.Stream) (all []format) {
	for _, p := range s.Payloads() {
		all = append(all, format{p.Type, unique.Make(strings.ToLower(string(p.Codec))), p.OctetAligned})
	}
	return all
}

// readDescriptions returns where the far end says that it is. A stream that either side has switched off is nowhere.
func (l *leg) readDescriptions() (speech, control place) {
	placeOf := func(ours, theirs sdp.Stream) place {
		if ours.Port == 0 || theirs.Port == 0 {
			return place{}
		}
		address, _ := netip.ParseAddr(theirs.Host)
		return place{plain(address), plain(l.Behind), theirs.Port}
	}
	ours, theirs := sdp.Speech(l.Ours), sdp.Speech(l.Theirs)
	speech, control = placeOf(ours, theirs), placeOf(sdp.Control(l.Ours), sdp.Control(l.Theirs))
	l.sends = flows(theirs, ours)
	l.receives = flows(ours, theirs) && !speech.named.IsUnspecified() // the old way to hold a call (RFC 3264 8.4)
	l.ours, l.theirs = formatsOf(ours), formatsOf(theirs)
	l.protected = strings.Contains(strings.ToUpper(theirs.Protocol), "SAVP") || sdp.MIKEY(l.Ours) != "" || sdp.MIKEY(l.Theirs) != ""

	our, _ := sdp.FloorControl(l.Ours)
	their, _ := sdp.FloorControl(l.Theirs)
	l.hasFloor = control.port != 0 && (!our.NoFloorControl || !their.NoFloorControl)
	l.agreed = sdp.Floor{Queueing: our.Queueing && their.Queueing, Priority: min(our.Priority, their.Priority), SSRC: cmp.Or(our.SSRC, theirs.SSRC())}
	if our.FloorSSRC != 0 {
		l.agreed.FloorSSRC = their.FloorSSRC
	}
	l.modern = l.modern || their.FloorSSRC != 0
	return speech, control
}

func flows(from, to sdp.Stream) bool {
	return (from.Direction == sdp.SendReceive || from.Direction == sdp.SendOnly) && (to.Direction == sdp.SendReceive || to.Direction == sdp.ReceiveOnly)
}

// isOld reports whether it may be a client of Release 13. A relay's leg to the controlling function is none.
func (l *leg) isOld() bool { return !l.modern && l.Call == nil }

// headerSSRC follows TS 24.380 8.1.2.
func (l *leg) headerSSRC(own uint32) uint32 { return cmp.Or(l.agreed.FloorSSRC, own) }

// formatOf finds the format of a packet that the far end has sent. It is to use our numbers (RFC 3264 5.1), but some use their own.
func (l *leg) formatOf(payloadType uint8) (format, bool) {
	for _, formats := range [...][]format{l.ours, l.theirs} {
		for _, f := range formats {
			if f.number == payloadType {
				return f, true
			}
		}
	}
	return format{}, false
}

// appendCopy appends the one that this leg gets of a talker's packet, if it gets any.
func (l *leg) appendCopy(copies []Copy, talker *leg, spoken format, p RTP, ssrc uint32) []Copy {
	if l == talker || !l.receives || !l.speech.holds {
		return copies
	}
	if talker.protected { // its header is signed
		return append(copies, Copy{l.speech.at, p.PayloadType, p.SSRC})
	}
	// A type that packs its frames in the other way is the last resort, for a client whose answer leaves the packing out.
	best := -1
	for i, f := range l.theirs {
		if f.codec == spoken.codec && (best < 0 || f.octetAligned == spoken.octetAligned && l.theirs[best].octetAligned != spoken.octetAligned) {
			best = i
		}
	}
	if best < 0 {
		return copies
	}
	return append(copies, Copy{l.speech.at, l.theirs[best].number, ssrc})
}
