package decide

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// ReadConfiguration reads, on a client, the MESSAGE for
// [Policy.ApplyConfiguration]. The body may stand alone or in a multipart. A
// MESSAGE without the MCData feature tag in Accept-Contact, or without a
// Configuration, is [ErrOtherProcedure].
func ReadConfiguration(msg *sipmsg.Message, hop *xmlsec.Hop) (*location.Configuration, error) {
	var r reader
	doc, err := r.configuration(msg, hop)
	if err != nil {
		return nil, mcdataError{err}
	}
	if !acceptsMCData(msg.Header) {
		return nil, otherProcedure("a MESSAGE whose Accept-Contact does not name MCData")
	}
	_, err = r.info(mcx.MCData) // what cannot be decrypted was not meant for this client
	if err := cmp.Or(r.locked, err); err != nil {
		return nil, mcdataError{err}
	}
	return doc.Configuration, nil
}

func acceptsMCData(h sipmsg.Header) bool {
	for item := range h.List("Accept-Contact") {
		services, _ := sipsyntax.Param(item, icsiRef)
		services, _ = sipsyntax.Unescape(services)
		for service := range strings.SplitSeq(services, ",") {
			if sipsyntax.EqualFold(sipsyntax.Trim(service), mcdataICSI) {
				return true
			}
		}
	}
	return false
}

// A ConfigurationResult is a client's verdict on a configuration.
type ConfigurationResult struct {
	Verdict

	// Configuration is the one in force: after a refusal, the stored one. The
	// client sets its triggers, and starts the timer of its minimum interval.
	Configuration *location.Configuration
}

// ApplyConfiguration replaces or updates a client's stored configuration, which
// may be nil, as the received one's scope says (TS 24.282 17.3.2.1).
func (p Policy) ApplyConfiguration(received, stored *location.Configuration) ConfigurationResult {
	if received == nil {
		return ConfigurationResult{p.Refusal(otherProcedure("there is no Configuration")), stored}
	}
	r := run{policy: p, clause: "TS 24.282 17.3.2.1"}
	applied, err := stored.Apply(received)
	if err != nil {
		r.record("1", refusal{status: sipmsg.StatusBadRequest}.because(err.Error()))
		return ConfigurationResult{r.Verdict, stored}
	}
	r.Allowed, r.Status = true, sipmsg.StatusOK
	if received.Scope == location.Update {
		r.record("1", done("the stored configuration is updated"))
	} else {
		r.record("1", done("the stored configuration is replaced"))
	}
	r.record("2", done(fmt.Sprintf("%d triggers are to be set", len(applied.Triggers))))
	r.record("3", done("the timer of the minimum interval is to be started"))
	return ConfigurationResult{r.Verdict, applied}
}
