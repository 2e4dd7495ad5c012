package node

import (
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/sipmsg"
)

// A via is the first value of a message's Via header. It says where the sender of a request
// takes the responses, and its branch names the transaction (RFC 3261 20.42).
type via struct {
	field  int    // its place in the header
	sent   string // the protocol, host and port
	params []string
	others string // the field's further values, with the comma before them

	host string // empty if it cannot be read
	port uint16 // zero if it names none
}

func topVia(msg *sipmsg.Message) (v via) {
	v.field = slices.IndexFunc(msg.Header, func(f sipmsg.Field) bool { return f.Is("Via") })
	if v.field < 0 {
		return v
	}
	value, start, quoted := msg.Header[v.field].Value, 0, false
	items := make([]string, 0, 4)
	for i := 0; i < len(value); i++ {
		switch c := value[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case c == ';' && !quoted:
			items, start = append(items, value[start:i]), i+1
		case c == ',' && !quoted:
			value, v.others = value[:i], value[i:]
		}
	}
	items = append(items, value[start:])
	v.sent, v.params = items[0], items[1:]
	if words := strings.Fields(v.sent[strings.LastIndexByte(v.sent, '/')+1:]); len(words) > 1 {
		v.host, v.port = splitHostPort(strings.Join(words[1:], "")) // the colon may have space around it
	}
	return v
}

// splitHostPort returns no host for text that is not valid, and the port zero if there is none.
func splitHostPort(text string) (string, uint16) {
	host, digits, err := net.SplitHostPort(text)
	if err != nil {
		return strings.Trim(text, "[]"), 0
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil {
		return "", 0
	}
	return host, uint16(port)
}

func named(name string) func(param string) bool {
	return func(param string) bool {
		key, _, _ := strings.Cut(param, "=")
		return strings.EqualFold(strings.TrimSpace(key), name)
	}
}

func (v via) has(name string) bool { return slices.ContainsFunc(v.params, named(name)) }

func (v via) branch() (value string) {
	if i := slices.IndexFunc(v.params, named("branch")); i >= 0 {
		_, value, _ = strings.Cut(v.params[i], "=")
	}
	return strings.TrimSpace(value)
}

func (v via) String() string {
	return strings.Join(append([]string{v.sent}, v.params...), ";") + v.others
}

// stampVia writes a request's source into its Via (RFC 3261 18.2.1, RFC 3581 4), in place of
// whatever the sender has claimed there.
func stampVia(request *sipmsg.Message, from netip.AddrPort) {
	v, ip := topVia(request), from.Addr().WithZone("")
	if v.host == "" {
		return
	}
	claimed, _ := netip.ParseAddr(v.host)
	rport := v.has("rport")
	if claimed == ip && !rport && !v.has("received") {
		return
	}
	v.params = append(slices.DeleteFunc(slices.DeleteFunc(v.params, named("received")), named("rport")), "received="+ip.String())
	if rport {
		v.params = append(v.params, "rport="+strconv.Itoa(int(from.Port())))
	}
	request.Header[v.field].Value = v.String()
}

// overStream returns a copy of our request whose Via names TCP or TLS. With TLS its Contact
// does so too, or the far end's requests would come in clear.
func overStream(request *sipmsg.Message, from *Socket, secure bool) *sipmsg.Message {
	msg, v, ours := *request, topVia(request), from.Addr.String()
	msg.Header = slices.Clone(msg.Header)
	_, sentBy, _ := strings.Cut(v.sent, " ") // which is another node's, if we repeat its request
	v.sent = "SIP/2.0/TCP " + sentBy
	if secure {
		v.sent = "SIP/2.0/TLS " + sentBy
		if contact := msg.Header.Get("Contact"); contact != "" {
			tls := ours + ";transport=tls>"
			msg.Header.Set("Contact", strings.NewReplacer(ours+">", tls, ours+";transport=tcp>", tls).Replace(contact))
		}
	}
	msg.Header.Set("Via", v.String())
	return &msg
}
