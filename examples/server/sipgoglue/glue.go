// Package sipgoglue joins the library to github.com/emiago/sipgo, for a server that
// has its transactions and dialogs from that stack. Copy it into yours.
//
// The way in is sipmsg.From(req) or sipmsg.From(res), and this package has the ways
// out. The example server itself needs no stack, because memhost is one.
package sipgoglue

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/sipmsg"
)

// ToRequest converts a request. Sipgo's client adds Via, From, To, Call-ID, CSeq
// and Max-Forwards, where they are missing. Only its dialogs add a Contact: outside
// one, give the request its own before you encode it.
func ToRequest(msg *sipmsg.Message) (*sip.Request, error) {
	req := sip.NewRequest(sip.RequestMethod(msg.Method), sip.Uri{})
	for _, f := range msg.Header {
		req.AppendHeader(sip.NewHeader(f.Name, f.Value))
	}
	req.SetBody(msg.Body)
	return req, sip.ParseUri(string(msg.RequestURI), &req.Recipient)
}

// ToResponse converts a response to req.
func ToResponse(msg *sipmsg.Message, req *sip.Request) *sip.Response {
	res := sip.NewResponseFromRequest(req, int(msg.Status), cmp.Or(msg.Reason, msg.Status.Reason()), msg.Body)
	res.RemoveHeader("To") // sipgo draws a new tag for each response
	for _, f := range msg.Header {
		if !slices.ContainsFunc([]string{"Via", "Record-Route", "From", "Call-ID", "CSeq"}, f.Is) {
			res.AppendHeader(sip.NewHeader(f.Name, f.Value))
		}
	}
	return res
}
