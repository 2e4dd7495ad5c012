package main

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcx/mcx/sipmsg"
)

// The way in is sipmsg.From(req) or sipmsg.From(res). These are the ways out.

// toRequest converts a request. Sipgo's client adds Via, From, To, Call-ID and
// CSeq, where they are missing.
func toRequest(msg *sipmsg.Message) (*sip.Request, error) {
	req := sip.NewRequest(sip.RequestMethod(msg.Method), sip.Uri{})
	for _, f := range msg.Header {
		req.AppendHeader(sip.NewHeader(f.Name, f.Value))
	}
	req.SetBody(msg.Body)
	return req, sip.ParseUri(string(msg.RequestURI), &req.Recipient)
}

// toResponse converts a response to req.
func toResponse(msg *sipmsg.Message, req *sip.Request) *sip.Response {
	res := sip.NewResponseFromRequest(req, int(msg.Status), cmp.Or(msg.Reason, msg.Status.Reason()), msg.Body)
	res.RemoveHeader("To") // sipgo draws a new tag for each response
	for _, f := range msg.Header {
		if !slices.ContainsFunc([]string{"Via", "Record-Route", "From", "Call-ID", "CSeq"}, f.Is) {
			res.AppendHeader(sip.NewHeader(f.Name, f.Value))
		}
	}
	return res
}
