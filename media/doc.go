// Package media joins the signalling of a call to its speech and its floor control (TS 24.380).
//
// Give a host a [Plane], and it has the plane open an anchor wherever packets must meet: a pair of ports,
// one for speech and one for floor control. To write a Plane, put an [Anchor] on each pair:
//
//	anchor := media.NewAnchor(ports, seed, outlet)
//	anchor.Update(now, update)                       // from the host
//	anchor.Control(now, source, datagram)            // from the floor control port
//	copies = anchor.Speech(now, source, rtp, copies) // from the speech port
//	anchor.Tick(now)                                 // at anchor.Due()
//
// An Anchor has every rule, and no socket, clock or goroutine. examples/server/internal/plane adds those.
//
// Speech is never transcoded, so a listener hears only the codecs that its own SDP has. Protected speech
// (SRTP) passes unchanged. Protected floor control (SRTCP) is not read, and host names in an SDP are not resolved.
package media
