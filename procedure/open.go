package procedure

import (
	"cmp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Received is a request whose bodies have been verified and decrypted.
type Received struct {
	Method sipmsg.Method
	URI    identity.URI
	Header sipmsg.Header // all of it, shared with the message

	// Bodies are as they came: before Info goes on, call its Forwardable. Info and
	// Location may be of either service.
	Bodies

	// LeftOut says why a list or a location body that came is not in Bodies.
	LeftOut []string
}

// Open verifies the signatures of any request, decrypts it with the keys of the hop
// that it came over, and returns its typed bodies. It is where a procedure of your
// own starts. [Policy.Refusal] turns its error into the reply.
//
// The bodies that a REFER embeds in its targets are read by package refer.
func Open(msg *sipmsg.Message, hop *xmlsec.Hop) (*Received, error) {
	switch {
	case msg == nil:
		return nil, fault.Malformed("there is no message")
	case msg.Method == "":
		return nil, mcmsg.OtherProcedure("a response")
	}
	var r mcmsg.Reader
	b, err := readBodies(&r, msg, hop)
	if err != nil {
		return nil, err
	}
	b.Targets, err = r.Targets()
	if err := cmp.Or(r.Locked, err); err != nil {
		return nil, mcmsg.InService(mcmsg.ServiceOf(r.Parts), err)
	}
	if r.NoTargets != nil {
		r.Leave("the resource list is left out: " + r.NoTargets.Error())
	}
	return &Received{msg.Method, msg.RequestURI, msg.Header, b, r.LeftOut}, nil
}

// readBodies opens a message of either service, and reads all but its list.
func readBodies(r *mcmsg.Reader, msg *sipmsg.Message, hop *xmlsec.Hop) (Bodies, error) {
	if err := r.Open(msg, hop); err != nil {
		return Bodies{}, mcmsg.InService(mcmsg.ServiceOf(r.Parts), err)
	}
	service := mcmsg.ServiceOf(r.Parts)
	info, err := r.Info(service)
	if err := cmp.Or(r.Locked, err); err != nil {
		return Bodies{}, mcmsg.InService(service, err)
	}
	b := Bodies{Info: info, secret: hop.Encrypts()}
	b.SDP, _, b.Other = r.Rest(func(t sipmsg.MediaType) bool {
		return t == sipmsg.TypeResourceLists || t == sipmsg.TypeMCPTTInfo || t == sipmsg.TypeMCDataInfo ||
			t == sipmsg.TypeMCPTTLocation || t == sipmsg.TypeMCDataLocation
	})
	doc, err := location.Find(r.Parts, service)
	if err == nil {
		b.Location, err = doc.Decrypt(hop)
	}
	if err != nil {
		r.Leave("the location body is left out: " + err.Error())
	}
	return b, nil
}
