package positioning

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// ReadConfiguration reads, on a client, the MESSAGE for
// [Policy.ApplyConfiguration]. The body may stand alone or in a multipart. A
// MESSAGE without the MCData feature tag in Accept-Contact, or without a
// Configuration, is [procedure.ErrOtherProcedure].
func ReadConfiguration(msg *sipmsg.Message, hop *xmlsec.Hop) (*location.Configuration, error) {
	var r engine.Reader
	doc, err := locationBody(&r, msg, hop, mcx.MCData, configures)
	if err != nil {
		return nil, mcmsg.InService(mcx.MCData, err)
	}
	if !mcmsg.Accepts(msg.Header, mcx.ICSIMCData) {
		return nil, mcmsg.OtherProcedure("a MESSAGE whose Accept-Contact does not name MCData")
	}
	_, err = r.Info(mcx.MCData) // what cannot be decrypted was not meant for this client
	if err := cmp.Or(r.Locked, err); err != nil {
		return nil, mcmsg.InService(mcx.MCData, err)
	}
	return doc.Configuration, nil
}

type configuration struct {
	Document document `json:"document"`
}

var configurations = engine.NewShelf("positioning.configuration", "the configuration", 1, func(c *configuration) error {
	if c.Document.doc == nil || c.Document.doc.Configuration == nil {
		return errors.New("its document has none")
	}
	return nil
})

// FindConfiguration returns the one in force on a user's client, or nil. The client sets its
// triggers, and starts the timer of its minimum interval. The error is as for [FindPosition].
func FindConfiguration(s *procedure.Stored, user identity.URI) (*location.Configuration, error) {
	r := engine.Reading(s)
	if c, found := configurations.Get(r, user.Key(), ""); found {
		return c.Document.doc.Configuration, nil
	}
	return nil, r.Err()
}

// ApplyConfiguration replaces or updates the configuration that a user's client has stored, as
// the received one's scope says (TS 24.282 17.3.2.1). A refusal leaves that as it is.
func (p Policy) ApplyConfiguration(received *location.Configuration, user identity.URI, facts procedure.HostFacts) procedure.Outcome {
	r := engine.Over(p.Policy, facts.Stored)
	if received == nil {
		r.RefuseError(mcmsg.OtherProcedure("there is no Configuration"))
		return r.Outcome()
	}
	r.Begin("TS 24.282 17.3.2.1", 3)
	before, err := FindConfiguration(facts.Stored, user)
	r.Adopt(err)
	applied, err := before.Apply(received)
	switch {
	case err != nil:
		r.Record("1", engine.Refuse(sipmsg.StatusBadRequest, 0).Because(err.Error()))
		return r.Outcome()
	case received.Scope == location.Update:
		r.Record("1", engine.Done("the stored configuration is updated"))
	default:
		r.Record("1", engine.Done("the stored configuration is replaced"))
	}
	r.Status = sipmsg.StatusOK
	configurations.Put(&r, user.Key(), "", configuration{document{&location.Document{Configuration: applied}}})
	r.Record("2", engine.Done(fmt.Sprintf("%d triggers are to be set", len(applied.Triggers))))
	r.Record("3", engine.Done("the timer of the minimum interval is to be started"))
	return r.Outcome()
}
