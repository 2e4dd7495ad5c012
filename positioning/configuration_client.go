package positioning

import (
	"cmp"
	"fmt"

	"github.com/mcx/mcx"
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

// A ConfigurationResult is a client's verdict on a configuration.
type ConfigurationResult struct {
	procedure.Verdict

	// Configuration is the one in force: after a refusal, the stored one. The
	// client sets its triggers, and starts the timer of its minimum interval.
	Configuration *location.Configuration
}

// ApplyConfiguration replaces or updates a client's stored configuration, which
// may be nil, as the received one's scope says (TS 24.282 17.3.2.1).
func (p Policy) ApplyConfiguration(received, stored *location.Configuration) ConfigurationResult {
	if received == nil {
		return ConfigurationResult{p.Refusal(mcmsg.OtherProcedure("there is no Configuration")), stored}
	}
	r := engine.New(p.Policy)
	r.Clause = "TS 24.282 17.3.2.1"
	applied, err := stored.Apply(received)
	if err != nil {
		r.Record("1", engine.Refuse(sipmsg.StatusBadRequest, 0).Because(err.Error()))
		return ConfigurationResult{r.Verdict(), stored}
	}
	r.Allowed, r.Status = true, sipmsg.StatusOK
	if received.Scope == location.Update {
		r.Record("1", engine.Done("the stored configuration is updated"))
	} else {
		r.Record("1", engine.Done("the stored configuration is replaced"))
	}
	r.Record("2", engine.Done(fmt.Sprintf("%d triggers are to be set", len(applied.Triggers))))
	r.Record("3", engine.Done("the timer of the minimum interval is to be started"))
	return ConfigurationResult{r.Verdict(), applied}
}
