package mcmsg

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Reception is what a reader learns of a request beside its content. That of a
// literal request is zero.
type Reception struct {
	// Locked is why a protected request could not be read without keys. It waits
	// for the decision, because a sender with no binding has no keys and is to be
	// told that it is unknown.
	Locked error

	// NoTargets is why the request's targets cannot be told. It waits for its step.
	NoTargets error

	// LeftOut has a line for the trace on each part that goes no further.
	LeftOut []string

	// Required are the option tags in Require.
	Required []string

	// Large means that what is made from the request may be past one of our limits.
	Large bool
}

// A Reader reads the bodies of one message.
type Reader struct {
	Reception
	Hop   *xmlsec.Hop
	Parts []sipmsg.Part
}

// Receive notes where a message came from. [Reader.Open] does so too.
func (r *Reader) Receive(msg *sipmsg.Message, hop *xmlsec.Hop) {
	r.Hop, r.Required = hop, Required(msg.Header)
}

// Open finds the parts, and verifies their signatures.
func (r *Reader) Open(msg *sipmsg.Message, hop *xmlsec.Hop) (err error) {
	r.Receive(msg, hop)
	if r.Parts, err = msg.Parts(); err != nil {
		return err
	}
	r.Large = isLarge(msg.Header, r.Parts)
	return r.UnlessLocked(hop.Verify(r.Parts))
}

// LargePart is a size below which nothing comes near a limit on bytes.
const LargePart = 16 << 10

// isLarge spares the usual request a trial encoding. Its bounds are far below our
// limits on bytes, header lines, parts, nesting and attributes.
func isLarge(h sipmsg.Header, parts []sipmsg.Part) bool {
	const many, small = 100, 350 // a small document cannot nest more than 50 deep
	size := 0
	for _, f := range h {
		size += len(f.Value)
	}
	for _, p := range parts {
		size += len(p.Body)
		if len(p.Body) > small && p.Type.IsXML() && p.Type != sipmsg.TypeSignatures && bytes.Count(p.Body, []byte("<"))+bytes.Count(p.Body, []byte("=")) > many {
			return true
		}
	}
	return size > LargePart || len(h) > many || len(parts) > 16
}

// UnlessLocked returns err, unless it is for want of any key: that goes into Locked.
func (r *Reader) UnlessLocked(err error) error {
	if err != nil && !r.Hop.Encrypts() && (errors.Is(err, xmlsec.ErrSignature) || errors.Is(err, xmlsec.ErrDecrypt)) {
		r.Locked = cmp.Or(r.Locked, err)
		return nil
	}
	return err
}

// Info returns the service's info document, if there is one, in clear unless the
// request is locked.
func (r *Reader) Info(service mcx.Service) (*mcpttinfo.Info, error) {
	info, err := mcpttinfo.Find(r.Parts, service)
	if err != nil {
		return nil, err
	}
	opened, err := info.Decrypt(r.Hop)
	return cmp.Or(opened, info), r.UnlessLocked(err)
}

// AnyInfo returns the mcptt-info, or else the mcdata-info.
func (r *Reader) AnyInfo() (*mcpttinfo.Info, error) {
	if info, err := r.Info(mcx.MCPTT); info != nil || err != nil {
		return info, err
	}
	info, err := r.Info(mcx.MCData)
	return info, InService(mcx.MCData, err)
}

// Targets returns the URIs in the request's list, without their URI headers. If
// the list does not tell its targets, NoTargets says why.
func (r *Reader) Targets() ([]identity.URI, error) {
	found, err := resourcelists.FindTargets(r.Parts, r.Hop)
	targets := found.URIs // the reception remembers that the hop had a key
	if errors.Is(err, resourcelists.ErrNoTargets) {
		r.NoTargets = err
	} else if err != nil {
		return nil, r.UnlessLocked(err)
	}
	for i, target := range targets {
		base, _ := sipsyntax.CutHeaders(string(target))
		targets[i] = identity.URI(base)
	}
	return targets, nil
}

// Rest returns the first SDP of the session, the first MCPTT location report that
// can be read, and the parts that are neither these nor read already.
func (r *Reader) Rest(alreadyRead func(sipmsg.MediaType) bool) (sdp string, report *location.Document, other []sipmsg.Part) {
	for _, p := range r.Parts {
		switch {
		case p.Type == sipmsg.TypeSignatures || alreadyRead(p.Type):
		case p.Type == sipmsg.TypeSDP && sdp == "" && p.Disposition() != "early-session": // RFC 3959
			sdp = string(p.Body)
		case p.Type == sipmsg.TypeMCPTTLocation && report == nil:
			report = r.report(p)
		default:
			other = append(other, p)
		}
	}
	return sdp, report, other
}

// IsInfoOrList is the usual argument of [Reader.Rest].
func IsInfoOrList(t sipmsg.MediaType) bool {
	return t == sipmsg.TypeMCPTTInfo || t == sipmsg.TypeResourceLists
}

// report never fails: a position is not worth a call.
func (r *Reader) report(p sipmsg.Part) *location.Document {
	doc, err := location.Find([]sipmsg.Part{p}, mcx.MCPTT)
	if err == nil {
		doc, err = doc.Decrypt(r.Hop)
	}
	switch {
	case err != nil:
		r.Leave("the location report is left out: " + err.Error())
	case doc.Report == nil:
		r.Leave("the location body is left out: it has no Report")
	default:
		return doc
	}
	return nil
}

// Leave notes, for the trace, something that goes no further.
func (r *Reader) Leave(lines ...string) { r.LeftOut = append(r.LeftOut, lines...) }

// Drop notes parts that no clause sends on.
func (r *Reader) Drop(parts ...sipmsg.Part) {
	for _, p := range parts {
		r.Leave(fmt.Sprintf("the part %v is left out: no clause names it", p))
	}
}

// StillEncrypted is the error for a literal request with content that nobody
// decrypted.
func StillEncrypted(info *mcpttinfo.Info, targets []identity.URI) error {
	isEncrypted := func(target identity.URI) bool { return xmlsec.IsEncryptedURI(string(target)) }
	if info.IsEncrypted() || slices.ContainsFunc(targets, isEncrypted) {
		return fmt.Errorf("%w: the request is still encrypted", xmlsec.ErrDecrypt)
	}
	return nil
}

// ServiceOf tells the service by the types of the parts. An mcptt-info decides.
func ServiceOf(parts []sipmsg.Part) mcx.Service {
	service := mcx.MCPTT
	for _, p := range parts {
		switch p.Type {
		case sipmsg.TypeMCPTTInfo:
			return mcx.MCPTT
		case sipmsg.TypeMCDataInfo, sipmsg.TypeMCDataLocation, sipmsg.TypeMCDataSignalling:
			service = mcx.MCData
		}
	}
	return service
}
