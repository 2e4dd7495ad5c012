package procedure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// ofOneHop are the headers of a response that describe its transaction, its dialog
// or its body, and mean nothing on another hop.
var ofOneHop = []string{
	"Via", "From", "To", "Call-ID", "CSeq", "Record-Route", "RSeq", "Require", "Timestamp", "MIME-Version",
	"Content-Type", "Content-ID", "Content-Disposition", "Content-Encoding", "Content-Language", "Content-Transfer-Encoding",
}

// ReadResponse reads a response to any request, in either service. It verifies and decrypts
// with the keys of the hop that it came over.
//
// A response cannot be refused. If it cannot be read, go on with a literal one
// such as 502, and end the dialog that a 2xx has made.
func ReadResponse(msg *sipmsg.Message, hop *xmlsec.Hop) (*Response, error) {
	switch {
	case msg == nil:
		return nil, fault.Malformed("there is no message")
	case msg.Method != "":
		return nil, mcmsg.OtherProcedure("a request")
	}
	read := readBodies
	if strings.HasSuffix(msg.Header.Get("CSeq"), string(sipmsg.INVITE)) {
		read = readCallBodies
	}
	var r mcmsg.Reader
	b, err := read(&r, msg, hop)
	if err != nil {
		return nil, err
	}
	list, err := resourcelists.Find(r.Parts)
	if err != nil {
		return nil, err
	}
	if b.list, err = list.Decrypt(hop); err != nil {
		return nil, err
	}
	response := Source{}.NewResponse(msg.Status, Recipient{})
	response.Reason, response.Bodies, response.leftOut = msg.Reason, b, r.LeftOut
	response.readHeader(msg.Header)
	return response, nil
}

// readCallBodies is readBodies for the response to an INVITE. Calls are MCPTT's, and no body of MCData may cost one.
func readCallBodies(r *mcmsg.Reader, msg *sipmsg.Message, hop *xmlsec.Hop) (Bodies, error) {
	if err := r.Open(msg, hop); err != nil {
		return Bodies{}, err
	}
	info, err := r.Info(mcx.MCPTT)
	b := Bodies{Info: info, secret: hop.Encrypts()}
	b.SDP, b.Location, b.Other = r.Rest(mcmsg.IsInfoOrList)
	return b, cmp.Or(r.Locked, err)
}

func (r *Response) readHeader(h sipmsg.Header) {
	for _, f := range h {
		needed := r.Status == sipmsg.StatusExtensionRequired && f.Is("Require") // RFC 3261 21.4.15
		if needed || !f.Is("Contact") && !slices.ContainsFunc(ofOneHop, f.Is) {
			r.Header = append(r.Header, f)
		}
	}
	for item := range h.List("Contact") {
		switch uri, params, ok := sipsyntax.Address(item); {
		case !ok || !strings.Contains(uri, ":") || strings.ContainsAny(uri, `<>" `):
		case r.Contact.URI == "":
			r.Contact = Contact{identity.URI(uri), strings.TrimPrefix(params, ";")}
		case offersChoices(r.Status):
			r.Header.Add("Contact", item) // the further choices
		}
	}
}

// offersChoices reports whether the Contact of such a response lists addresses to
// try instead (RFC 3261 21.3, 21.4.23).
func offersChoices(s sipmsg.Status) bool { return s/100 == 3 || s == sipmsg.StatusAmbiguous }

// neverRelayedRaw are a further SDP, and the bodies that may hold a token, a key,
// an identity or a position, and have not been read to be protected again.
var neverRelayedRaw = []sipmsg.MediaType{
	sipmsg.TypeSDP, sipmsg.TypeMCPTTInfo, sipmsg.TypeMCDataInfo, sipmsg.TypeMCPTTLocation, sipmsg.TypeMCDataLocation,
	sipmsg.TypeSIP, sipmsg.TypeSIPFragment,
}

// Relay returns the copy of a response that goes back to whoever sent us the
// request, with its headers and bodies. It has no SDP, no access token and, for a
// client, no group keys. Towards a server it says nothing of an emergency, since only a
// controlling function may. Its Contact goes on only where it lists addresses to try.
// The lines are for a trace, and say what was left out.
func (r *Response) Relay(to Recipient) (relayed *Response, leftOut []string) {
	relayed, leftOut = r.relayInfo(to)
	relayed.Header = mcmsg.WithoutSecrets(slices.Clone(r.Header))
	if offersChoices(r.Status) && !xmlenc.MayHoldSecret(string(r.Contact.URI)+r.Contact.Params) {
		relayed.Contact = r.Contact
	}
	var fromList, fromReport []string
	relayed.Targets = r.Targets
	relayed.list, fromList = r.list.Forwardable()
	relayed.Location, fromReport = r.Location.Forwardable()
	for _, what := range slices.Concat(fromList, fromReport) {
		leftOut = append(leftOut, what+" is left out")
	}
	for _, p := range r.Other {
		if slices.Contains(neverRelayedRaw, p.Type) || xmlenc.MayHoldSecret(string(p.Body)) {
			leftOut = append(leftOut, fmt.Sprintf("the part %v is left out", p))
		} else {
			relayed.Other = append(relayed.Other, p)
		}
	}
	return relayed, append(leftOut, r.leftOut...)
}

// relayInfo starts a relayed response, with the status and the info body alone.
func (r *Response) relayInfo(to Recipient) (relayed *Response, leftOut []string) {
	relayed = r.Source().NewResponse(r.Status, to)
	relayed.Reason = r.Reason
	if r.Info == nil {
		return relayed, nil
	}
	var removed []string
	if to.Client {
		relayed.Info, removed = r.Info.ForClient()
	} else {
		relayed.Info, removed = r.Info.Forwardable()
		mcmsg.DropIndicators(relayed.Info) // on this way, a client has written them
	}
	for _, what := range removed {
		leftOut = append(leftOut, what+" is left out")
	}
	return relayed, leftOut
}
