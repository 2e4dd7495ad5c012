package procedure

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Request is a request to send. The host may amend it before it encodes it. Make
// one from a message that was read with [Source.NewRequest], not as a literal.
type Request struct {
	Method    sipmsg.Method
	URI       identity.URI // the Request-URI; within a dialog the SIP stack puts the remote target there
	Recipient Recipient
	Contact   Contact
	Header    sipmsg.Header // the requests of a fan-out may share it, so clone it before a change in place
	Bodies

	// Dialog is the dialog that the request is sent in, if InDialog is true, or
	// else the one that it starts. It is empty where there can be no doubt.
	Dialog   DialogID
	InDialog bool
	// AfterACK means that it must wait until our 200 in that dialog is acknowledged.
	AfterACK bool

	// Key gets the responses, as the event [Responded], unless it is zero. If the request starts a
	// dialog, whatever happens in that later is for this key too.
	Key      Key
	PassBack PassBack
}

// A DialogID names a SIP dialog between a decision and its host, and never goes
// on the wire. The host names the dialogs that it accepts, in the facts. A
// decision names those that it starts.
type DialogID string

// A Response is a response, received or to send.
type Response struct {
	Status    sipmsg.Status
	Reason    string    // empty for the usual phrase
	Recipient Recipient // of one to send
	Contact   Contact
	Header    sipmsg.Header // without Contact, and without what belongs to one hop
	Bodies

	// Dialog names the request that is answered, in [Outcome.Answers]: the oldest that waits in
	// that dialog, and has this Method. The empty Method stands for INVITE and UPDATE.
	Dialog DialogID
	Method sipmsg.Method

	leftOut []string // for the trace: what the reader could not take
}

// A Recipient says whose keys protect a message. The zero Recipient is a server
// that has not named itself.
type Recipient struct {
	// ID is a client's MCPTT or MCData ID, or a server's public service identity.
	ID     identity.URI `json:"id,omitempty"`
	Client bool         `json:"client,omitempty"`
}

// A Contact is the value of a Contact header. The zero Contact is absent.
type Contact struct {
	URI    identity.URI
	Params string // the feature tags, without the first semicolon
}

// Bodies are the typed bodies of a message. Each may be empty.
type Bodies struct {
	SDP      string
	Info     *mcpttinfo.Info
	Targets  []identity.URI // the resource list
	Location *location.Document

	// Documents are XML bodies of other kinds, which are written for each hop.
	Documents []Document

	// Other parts are sent as they are: signed if they are XML, never encrypted.
	Other []sipmsg.Part

	list   *resourcelists.Document // a response's, which is relayed whole
	secret bool                    // they came over a hop with a key
}

// Encode returns the request, protected for the hop to its recipient. Via, From,
// To, Call-ID, CSeq and Max-Forwards are left to the SIP stack.
//
// Contact is written only if the field has a URI. A procedure takes that from
// [Policy.Contact] or from a session identity in its facts, and leaves it empty in most
// requests within a dialog. An INVITE, an UPDATE, a SUBSCRIBE, a NOTIFY and a REFER need one
// (RFC 3261 8.1.1.8), so where it is empty the host must set it, or its stack must add it.
//
// If the XML came over a hop with a key, a nil hop is [xmlsec.ErrExposed]: say
// with [xmlsec.Clear] that the next one has none. Encryption can take a very long
// list past the size of a message, which is mcx.ErrTooLarge. So encode before you
// send the reply, and answer an error with [Policy.Refusal].
func (r *Request) Encode(hop *xmlsec.Hop) (*sipmsg.Message, error) {
	block := new(struct { // one allocation is enough for most requests
		msg    sipmsg.Message
		header [11]sipmsg.Field
	})
	msg := &block.msg
	msg.Method, msg.RequestURI, msg.Header = r.Method, r.URI, block.header[:0]
	return r.encode(msg, r.Contact, r.Header, hop)
}

// Check returns the error that [Request.Encode] would give for a hop without keys,
// whatever the request's addresses. One that wraps mcx.ErrTooLarge means that the
// next hop, if it has our limits, could not read it once a SIP stack has added its
// headers.
func (r *Request) Check() error {
	stack := slices.Repeat(sipmsg.Header{{Name: "Via", Value: strings.Repeat("-", 120)}}, 8)
	trial := &sipmsg.Message{Method: r.Method, RequestURI: "sip:next.invalid", Header: stack}
	msg, err := r.encode(trial, Contact{}, r.Header, xmlsec.Clear())
	if err != nil {
		return err
	}
	wire, _ := msg.Marshal() // encode has checked it
	if msg, err = sipmsg.Parse(wire); err == nil {
		_, err = msg.Parts()
	}
	return err
}

// Encode returns the whole response to a request, protected as [Request.Encode]
// protects a request.
func (r *Response) Encode(request *sipmsg.Message, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	msg := request.Response(r.Status)
	msg.Reason = r.Reason
	return r.encode(msg, r.Contact, r.Header, hop)
}

func (b *Bodies) encode(msg *sipmsg.Message, contact Contact, header sipmsg.Header, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	msg.Header = slices.Grow(msg.Header, len(header)+2)
	if err := contact.addTo(&msg.Header); err != nil {
		return nil, err
	}
	space, _ := scratches.Get().(*scratch)
	defer scratches.Put(space)
	parts, err := b.appendParts(make([]sipmsg.Part, 0, 4), space.parts[:0], hop)
	if err != nil {
		return nil, err
	}
	if parts, err = (*xmlenc.Hop)(hop).Sign(parts, space.signatures[:0]); err != nil {
		return nil, err
	}
	var body sipmsg.Message // apart, so that the header is copied only once
	if err := body.SetParts(parts...); err != nil {
		return nil, err
	}
	if len(parts) == 1 {
		body.Body = bytes.Clone(body.Body) // SetParts has not copied it out of the scratch space
	}
	for _, f := range header {
		if !sipsyntax.DescribesBody(f.Name) {
			msg.Header = append(msg.Header, f)
		}
	}
	msg.Header, msg.Body = slices.Clip(append(msg.Header, body.Header...)), body.Body
	if len(msg.Body) > sipmsg.MaxSize {
		return nil, fault.TooLarge("the message to send has more than 1 MiB")
	}
	if header.Get("Info-Package") != "" && len(parts) > 0 {
		msg.Header.Set("Content-Disposition", "Info-Package") // RFC 6086 4.3.1
	}
	if err := msg.Check(); err != nil {
		return nil, err
	}
	return msg, nil
}

func (c Contact) addTo(h *sipmsg.Header) error {
	switch {
	case c == Contact{}:
	case c.URI == "":
		return errors.New("the Contact has no address: give the Policy a PSI or a Contact")
	case !sipsyntax.InAddress.Has(string(c.URI)):
		return errors.New("the Contact's address is no URI")
	case c.Params == "":
		h.Add("Contact", "<"+string(c.URI)+">")
	default:
		h.Add("Contact", "<"+string(c.URI)+">;"+c.Params)
	}
	return nil
}

// A Document is an XML body of a kind that [Bodies] has no field for.
type Document struct {
	Type    sipmsg.MediaType
	Content Marshaler
}

// A Marshaler writes a document, encrypted as the hop asks.
type Marshaler interface {
	Marshal(*xmlsec.Hop) ([]byte, error)
}
