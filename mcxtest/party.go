package mcxtest

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A party is what a radio and a peer have in common.
type party struct {
	id, contact identity.URI
	features    string
	hop         *xmlsec.Hop
}

// serial numbers the requests of a process. It only rises, so it serves as the
// CSeq of any dialog, and no party needs a state.
var serial atomic.Uint32

func (p party) request(method sipmsg.Method, to identity.URI) Draft {
	n := strconv.FormatUint(uint64(serial.Add(1)), 10)
	transport, _ := p.id.Param("transport")
	host := hostPort(p.id)
	return Draft{Method: method, URI: to, Hop: p.hop, Header: sipmsg.Header{
		{Name: "Via", Value: fmt.Sprintf("SIP/2.0/%s %s;branch=z9hG4bK-%s", cmp.Or(strings.ToUpper(transport), "UDP"), host, n)},
		{Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: bracket(p.id) + ";tag=" + n},
		{Name: "To", Value: bracket(to)},
		{Name: "Call-ID", Value: n + "@" + host},
		{Name: "CSeq", Value: n + " " + string(method)},
		{Name: "P-Asserted-Identity", Value: bracket(p.id)},
		{Name: "Contact", Value: bracket(p.contact) + ";" + p.features},
	}}
}

func (p party) respond(request *sipmsg.Message, status sipmsg.Status) Draft {
	if request == nil {
		return Draft{err: errors.New("a response needs the request")}
	}
	d := Draft{Status: status, Header: request.Response(status).Header, Hop: p.hop}
	if status > sipmsg.StatusTrying && status < 300 {
		d = d.With("P-Asserted-Identity", bracket(p.id)).With("Contact", bracket(p.contact)+";"+p.features)
	}
	if status.IsSuccess() && request.Method == sipmsg.INVITE {
		d.SDP = Answer
	}
	return d
}

func bracket(uri identity.URI) string { return "<" + string(uri) + ">" }

// hostPort returns the address in a SIP URI. A tel URI has none, and gets a name
// that never resolves (RFC 2606).
func hostPort(uri identity.URI) string {
	scheme, rest, _ := strings.Cut(string(uri), ":")
	if !strings.HasPrefix(strings.ToLower(scheme), "sip") {
		return "radio.invalid"
	}
	address, _, _ := strings.Cut(rest[strings.LastIndexByte(rest, '@')+1:], ";")
	return address
}
