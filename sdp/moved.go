package sdp

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Moved returns a description whose speech and floor control streams are at other ports, for a
// server that relays them. Those are the streams that [Speech] and [Control] find. Every other
// stream is switched off, and so is one whose new port is zero. Attributes that name the old
// addresses are left out, and the rest stays, the o= line included.
func Moved(description string, address netip.Addr, speech, control uint16) string {
	head, streams := sections(description)
	var b strings.Builder
	pending := "c=" + connection(address) + crlf
	for line := range lines(head) {
		if strings.IndexByte("btrzka", line[0]) >= 0 { // these come after c= (RFC 8866 5)
			b.WriteString(pending)
			pending = ""
		}
		if !namesAddress(line) {
			b.WriteString(line + crlf)
		}
	}
	b.WriteString(pending)
	for _, section := range streams {
		first, rest := cutLine(section)
		s, _ := readStream(first)
		var port uint16
		switch {
		case s.Port == 0:
		case s.Media == "audio":
			port, speech = speech, 0
		case s.isFloor():
			port, control = control, 0
		}
		if port == 0 {
			b.WriteString(s.off() + crlf)
			continue
		}
		b.WriteString(strings.Join(append([]string{"m=" + s.Media, strconv.Itoa(int(port)), s.Protocol}, s.Formats...), " ") + crlf)
		for line := range lines(rest) {
			if !namesAddress(line) {
				b.WriteString(line + crlf)
			}
		}
	}
	return b.String()
}

// namesAddress reports a line that says where its writer receives, or that belongs to ICE (RFC 8839).
func namesAddress(line string) bool {
	return slices.ContainsFunc([]string{"c=", "a=rtcp:", "a=candidate:", "a=remote-candidates:", "a=ice-"}, func(prefix string) bool {
		_, found := cutPrefixFold(line, prefix)
		return found
	})
}

// connection returns an address as the c= and o= lines have it.
func connection(address netip.Addr) string {
	if address = address.Unmap().WithZone(""); address.Is4() {
		return "IN IP4 " + address.String()
	}
	return "IN IP6 " + address.String()
}
