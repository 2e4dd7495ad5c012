package capture

import (
	"bytes"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The lines that tools print between messages.
var (
	// sngrep and ngrep: "U 2026/01/05 10:00:00.000001 192.0.2.7:5071 -> 192.0.2.1:5060".
	arrowLine = regexp.MustCompile(`^#*(?:[UT] )?(?:[\d/]{10} [\d:.]+ )?(\S+:\d+) -> (\S+:\d+)(?: \[[A-Z]*\])?(?: #\d+)?$`)

	// pjsip: "RX 9 bytes Request msg BYE/cseq=2 (rdata0x1) from UDP 192.0.2.7:5071:",
	// and in Asterisk: "<--- Received SIP request (9 bytes) from UDP:192.0.2.7:5071 --->".
	peerLine = regexp.MustCompile(`(?:[RT]X \d+ bytes .*|<--- .*) (from|to) (?:[A-Za-z6]+[ :])?(\S+:\d+)(?::| --->)$`)

	// SIPp's dashes and time, pjsip's marks, and those of Kamailio's sipdump.
	ruleLine = regexp.MustCompile(`^(?:-{20,} \d{4}-.*|--(?:start|end) msg--|<-+>|={20}|\|{20})$`)

	timeStamp = regexp.MustCompile(`(\d{4})[-/](\d\d)[-/](\d\d)[ T\t](\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[-+]\d\d:\d\d)?`)
)

// isCaption reports a line that a tool wrote, and that therefore ends a message.
func isCaption(line []byte) bool {
	line = bytes.Trim(line, blanks)
	switch {
	case len(line) == 0 || len(line) > longestLine:
		return false
	case bytes.Contains(line, []byte(" -> ")):
		return arrowLine.Match(line)
	case bytes.Contains(line, []byte(" bytes ")) || bytes.HasSuffix(line, []byte(" --->")):
		return peerLine.Match(line)
	}
	return bytes.IndexByte([]byte("-<=|"), line[0]) >= 0 && ruleLine.Match(line)
}

// readCaption notes the time and the addresses in a line before a message.
func (m *Message) readCaption(line []byte) {
	if line = bytes.Trim(line, blanks); len(line) == 0 || len(line) > longestLine {
		return
	}
	if t := timeStamp.FindSubmatch(line); t != nil {
		text := string(bytes.Join(t[1:4], []byte("-"))) + "T" + string(t[4]) + string(t[5])
		if len(t[5]) == 0 {
			text += "Z"
		}
		if at, err := time.Parse(time.RFC3339, text); err == nil {
			m.Time = at.UTC()
		}
	}
	if !isCaption(line) {
		m.readDumpField(line)
	} else if ends := arrowLine.FindSubmatch(line); ends != nil {
		m.Source, m.Destination = readAddress(ends[1]), readAddress(ends[2])
	} else if peer := peerLine.FindSubmatch(line); peer != nil && string(peer[1]) == "from" {
		m.Source = readAddress(peer[2])
	} else if peer != nil {
		m.Destination = readAddress(peer[2])
	}
}

// readDumpField reads a line such as "srcip: 192.0.2.7" of Kamailio's sipdump.
func (m *Message) readDumpField(line []byte) {
	name, value := cutField(line)
	end := &m.Source
	if bytes.HasPrefix(name, []byte("dst")) {
		end = &m.Destination
	}
	switch string(name) {
	case "srcip", "dstip":
		address, _ := netip.ParseAddr(strings.Trim(string(value), "[]"))
		*end = netip.AddrPortFrom(address, 0)
	case "srcport", "dstport":
		port, _ := strconv.ParseUint(string(value), 10, 16)
		*end = netip.AddrPortFrom(end.Addr(), uint16(port))
	case "time":
		if since, err := time.ParseDuration(string(value) + "s"); err == nil {
			m.Time = time.Unix(0, 0).Add(since).UTC()
		}
	}
}

// readAddress also takes IPv6 without brackets, as ngrep prints it. A name gives zero.
func readAddress(text []byte) netip.AddrPort {
	colon := bytes.LastIndexByte(text, ':')
	address, err := netip.ParseAddr(strings.Trim(string(text[:colon]), "[]"))
	port, portErr := strconv.ParseUint(string(text[colon+1:]), 10, 16)
	if err != nil || portErr != nil {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(address, uint16(port))
}
