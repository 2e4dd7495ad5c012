package controlling

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An Incoming is a request that a participating function has sent. The readers of this
// package fill it, and a test may write it as a literal.
type Incoming struct {
	URI    identity.URI  // the Request-URI
	Header sipmsg.Header // all of it, shared with the message

	// Info names the sender in CallingUser, and a group in RequestURI.
	Info *mcpttinfo.Info

	Targets  []identity.URI // the resource list, repeats included
	SDP      string
	Location *location.Document

	reception engine.Reception
}

// ReadInvite reads an INVITE that starts or joins a call. It verifies and decrypts
// with the keys of the hop that it came over.
//
// One for a non-controlling function, which serves a part of a temporary group, is
// [procedure.ErrOtherProcedure].
func ReadInvite(msg *sipmsg.Message, hop *xmlsec.Hop) (*Incoming, error) {
	return read(msg, hop, sipmsg.INVITE, func(r *Incoming) error {
		if msg.InDialog() {
			return mcmsg.OtherProcedure("a re-INVITE: To has a tag")
		}
		_, err := answermode.Read(msg.Header)
		return cmp.Or(err, r.noCall())
	})
}

// ReadReInvite reads a re-INVITE that raises or cancels an emergency or an imminent
// peril, or that raises an alert. Any other is [procedure.ErrOtherProcedure].
func ReadReInvite(msg *sipmsg.Message, hop *xmlsec.Hop) (*Incoming, error) {
	return readInDialog(msg, hop, sipmsg.INVITE, (*Incoming).noChange)
}

// ReadSessionChange reads a re-INVITE or an UPDATE that has an offer. One with none is
// [procedure.ErrOtherProcedure]: SIP itself answers it. Try [ReadReInvite] first, or ask
// decide.Classify, since this reader passes over a change of priority.
func ReadSessionChange(msg *sipmsg.Message, hop *xmlsec.Hop) (*Incoming, error) {
	method := sipmsg.INVITE
	if msg != nil && msg.Method == sipmsg.UPDATE {
		method = sipmsg.UPDATE
	}
	return readInDialog(msg, hop, method, (*Incoming).noOffer)
}

// ReadAlert reads a MESSAGE that raises an alert, or cancels an alert, an emergency
// or an imminent peril. Any other is [procedure.ErrOtherProcedure].
func ReadAlert(msg *sipmsg.Message, hop *xmlsec.Hop) (*Incoming, error) {
	return read(msg, hop, sipmsg.MESSAGE, (*Incoming).noAlert)
}

// ReadBye reads a BYE. A call must be able to end, so a body that cannot be read is
// left out, and is no error.
func ReadBye(msg *sipmsg.Message, hop *xmlsec.Hop) (*Incoming, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.BYE); err != nil {
		return nil, err
	}
	r, err := read(msg, hop, sipmsg.BYE, func(*Incoming) error { return nil })
	if errors.Is(err, xmlsec.ErrSignature) || errors.Is(err, xmlsec.ErrDecrypt) {
		return nil, err // it may not be the user's at all
	}
	if err != nil {
		r = &Incoming{URI: msg.RequestURI, Header: msg.Header}
		r.reception.LeftOut = []string{"the body is left out: " + err.Error()}
	}
	return r, nil
}

// ReadRelayed reads a MESSAGE of one of the services of [mcpttinfo.RelayedService].
// Any other is [procedure.ErrOtherProcedure].
func ReadRelayed(msg *sipmsg.Message, hop *xmlsec.Hop) (*Incoming, error) {
	return read(msg, hop, sipmsg.MESSAGE, func(r *Incoming) error { return r.relayed().Check() })
}

func readInDialog(msg *sipmsg.Message, hop *xmlsec.Hop, method sipmsg.Method, unfit func(*Incoming) error) (*Incoming, error) {
	return read(msg, hop, method, func(r *Incoming) error {
		if !msg.InDialog() {
			return mcmsg.OtherProcedure("a request outside a dialog")
		}
		return unfit(r)
	})
}

// read returns a request, unless unfit says why it is not for the reader's procedure.
func read(msg *sipmsg.Message, hop *xmlsec.Hop, method sipmsg.Method, unfit func(*Incoming) error) (*Incoming, error) {
	if err := mcmsg.ExpectMethod(msg, method); err != nil {
		return nil, err
	}
	var reader engine.Reader
	if err := reader.Open(msg, hop); err != nil {
		return nil, err
	}
	info, infoErr := reader.Info(mcx.MCPTT)
	targets, listErr := reader.Targets()
	if err := cmp.Or(reader.Locked, infoErr, listErr); err != nil {
		return nil, err
	}
	offer, report, other := reader.Rest(mcmsg.IsInfoOrList)
	reader.Drop(other...)
	r := &Incoming{msg.RequestURI, msg.Header, info, targets, offer, report, reader.Finish(mcx.MCPTT)}
	if err := unfit(r); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Incoming) noCall() error {
	switch info := r.info(); {
	case !mcmsg.IsCall(info.SessionType):
		return mcmsg.OtherProcedure("an INVITE with no session type of a call")
	case !info.AssociatedGroup.IsZero() || !info.CallingGroup.IsZero() || info.SessionType == mcpttinfo.Prearranged && mcmsg.IsFocus(r.Header):
		return mcmsg.OtherProcedure("an INVITE for a temporary group")
	}
	return nil
}

func (r *Incoming) noChange() error {
	if readIndicators(r.info()).inCall().none() {
		return mcmsg.OtherProcedure("a re-INVITE that raises no alert, and has neither emergency-ind nor imminentperil-ind")
	}
	return nil
}

func (r *Incoming) noOffer() error {
	if r.SDP == "" {
		return mcmsg.OtherProcedure("a request with no offer")
	}
	return nil
}

func (r *Incoming) noAlert() error {
	if readIndicators(r.info()).inMessage().none() {
		return mcmsg.OtherProcedure("a MESSAGE that raises no alert, and cancels nothing")
	}
	return nil
}

func (r *Incoming) info() *mcpttinfo.Info {
	return mcmsg.OrEmpty(r.Info)
}

// Sender returns the MCPTT ID of the user whom the request is sent for, or "".
func (r *Incoming) Sender() identity.URI { return mcmsg.IdentityIn(r.info().CallingUser) }

// Group returns the group that the request names, or "".
func (r *Incoming) Group() identity.URI { return mcmsg.IdentityIn(r.info().RequestURI) }

// Callees returns the identities among the targets, without repeats.
func (r *Incoming) Callees() []identity.URI {
	ids, _ := mcmsg.Identities(r.Targets)
	return slices.DeleteFunc(ids, func(id identity.URI) bool { return id == "" })
}

// ToAliases reports whether the request is for functional aliases, and not for users.
func (r *Incoming) ToAliases() bool { return mcmsg.IsTrue(r.info().CallToAlias) }
