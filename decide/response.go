package decide

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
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

// ReadResponse reads a response to an INVITE or a re-INVITE, for
// [Policy.InviteResponse] or [Policy.ReInviteResponse]. It verifies and decrypts
// with the keys of the hop that it came over.
//
// A response cannot be refused. If it cannot be read, go on with a literal one
// such as 502, and end the dialog that a 2xx has made.
func ReadResponse(msg *sipmsg.Message, hop *xmlsec.Hop) (*Response, error) {
	switch {
	case msg == nil:
		return nil, fault.Malformed("there is no message")
	case msg.Method != "":
		return nil, otherProcedure("a request")
	}
	if cseq := strings.Fields(msg.Header.Get("CSeq")); len(cseq) == 2 && cseq[1] != string(sipmsg.INVITE) {
		return nil, otherProcedure("a response to %s", fault.Name(cseq[1]))
	}
	var r reader
	if err := r.open(msg, hop); err != nil {
		return nil, err
	}
	info, infoErr := r.info(mcx.MCPTT)
	list, listErr := resourcelists.Find(r.parts)
	list, decryptErr := list.Decrypt(hop)
	if err := cmp.Or(r.locked, infoErr, listErr, decryptErr); err != nil {
		return nil, err
	}
	response := &Response{Status: msg.Status, Reason: msg.Reason, Bodies: r.rest(isInfoOrList)}
	response.Info, response.list, response.secret, response.leftOut = info, list, r.secret, r.leftOut
	response.readHeader(msg.Header)
	return response, nil
}

func (r *Response) readHeader(h sipmsg.Header) {
	for _, f := range h {
		if !f.Is("Contact") && !slices.ContainsFunc(ofOneHop, f.Is) {
			r.Header = append(r.Header, f)
		}
	}
	for item := range h.List("Contact") {
		switch uri, params, ok := sipsyntax.Address(item); {
		case !ok || !strings.Contains(uri, ":") || strings.ContainsAny(uri, `<>" `):
		case r.Contact.URI == "":
			r.Contact = Contact{identity.URI(uri), strings.TrimPrefix(params, ";")}
		case isRedirection(r.Status):
			r.Header.Add("Contact", item) // the further choices
		}
	}
}

func isRedirection(s sipmsg.Status) bool { return s/100 == 3 }
