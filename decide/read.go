package decide

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A reception is what a reader learns of a request beside its content. That of a
// literal request is zero.
type reception struct {
	// secret means that the request came over a hop with a key.
	secret bool

	// locked is why a protected request could not be read without keys. It waits
	// for the decision: a sender with no binding has no keys, and gets 141.
	locked error

	// noTargets is why the request's targets cannot be told. It waits for its step.
	noTargets error

	// leftOut has a line for the trace on each part that goes no further.
	leftOut []string
}

// A reader reads the bodies of one message.
type reader struct {
	reception
	hop   *xmlsec.Hop
	parts []sipmsg.Part
}

func otherProcedure(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrOtherProcedure, fmt.Sprintf(format, args...))
}

func expectMethod(msg *sipmsg.Message, method sipmsg.Method) error {
	switch {
	case msg == nil:
		return fault.Malformed("there is no message")
	case msg.Method == "":
		return otherProcedure("a response")
	case msg.Method != method:
		return otherProcedure("method %s", fault.Name(string(msg.Method)))
	}
	return nil
}

// open finds the parts, and verifies their signatures.
func (r *reader) open(msg *sipmsg.Message, hop *xmlsec.Hop) (err error) {
	r.hop, r.secret = hop, hop.Encrypts()
	if r.parts, err = msg.Parts(); err != nil {
		return err
	}
	return r.unlessLocked(hop.Verify(r.parts))
}

// unlessLocked returns err, unless it is for want of any key.
func (r *reader) unlessLocked(err error) error {
	if err != nil && !r.secret && (errors.Is(err, xmlsec.ErrSignature) || errors.Is(err, xmlsec.ErrDecrypt)) {
		r.locked = cmp.Or(r.locked, err)
		return nil
	}
	return err
}

// info returns the service's info document, if there is one, in clear unless the
// request is locked.
func (r *reader) info(service mcx.Service) (*mcpttinfo.Info, error) {
	info, err := mcpttinfo.Find(r.parts, service)
	if err != nil {
		return nil, err
	}
	opened, err := info.Decrypt(r.hop)
	return cmp.Or(opened, info), r.unlessLocked(err)
}

// targets returns the URIs in the request's list, without their URI headers.
func (r *reader) targets() ([]identity.URI, error) {
	list, err := resourcelists.Find(r.parts)
	if list == nil {
		return nil, err
	}
	if list, err = list.Decrypt(r.hop); err != nil {
		return nil, r.unlessLocked(err)
	}
	var targets []identity.URI
	targets, r.noTargets = list.Targets()
	for i, target := range targets {
		base, _ := sipsyntax.CutHeaders(string(target))
		targets[i] = identity.URI(base)
	}
	return targets, nil
}

// rest returns the first SDP and the first location report that can be read, and
// the parts that are neither these nor of the types that are read already.
func (r *reader) rest(alreadyRead func(sipmsg.MediaType) bool) (b Bodies) {
	for _, p := range r.parts {
		switch {
		case p.Type == sipmsg.TypeSignatures || alreadyRead(p.Type):
		case p.Type == sipmsg.TypeSDP && b.SDP == "":
			b.SDP = string(p.Body)
		case p.Type == sipmsg.TypeMCPTTLocation && b.Location == nil:
			b.Location = r.report(p)
		default:
			b.Other = append(b.Other, p)
		}
	}
	return b
}

// report never fails: a position is not worth a call.
func (r *reader) report(p sipmsg.Part) *location.Document {
	doc, err := location.Find([]sipmsg.Part{p}, mcx.MCPTT)
	if err == nil {
		doc, err = doc.Decrypt(r.hop)
	}
	switch {
	case err != nil:
		r.leftOut = append(r.leftOut, "the location report is left out: "+err.Error())
	case doc.Report == nil:
		r.leftOut = append(r.leftOut, "the location body is left out: it has no Report")
	default:
		return doc
	}
	return nil
}

// drop notes parts that no clause sends on.
func (r *reader) drop(parts ...sipmsg.Part) {
	for _, p := range parts {
		r.leftOut = append(r.leftOut, fmt.Sprintf("the part %v is left out: no clause names it", p))
	}
}

// stillEncrypted is the error for a literal request with content that nobody
// decrypted.
func stillEncrypted(info *mcpttinfo.Info, targets []identity.URI) error {
	encrypted := info.IsEncrypted()
	for _, target := range targets {
		encrypted = encrypted || xmlsec.IsEncryptedURI(string(target))
	}
	if encrypted {
		return fmt.Errorf("%w: the request is still encrypted", xmlsec.ErrDecrypt)
	}
	return nil
}
