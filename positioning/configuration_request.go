package positioning

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A ConfigurationRequest asks that clients change when and what they report.
// [ReadConfigurationRequest] fills it, and a client or a test writes it as a literal.
type ConfigurationRequest struct {
	// Targets are MCData IDs. One that is no identity is ignored, as is a repeat.
	Targets       []identity.URI
	Configuration *location.Configuration

	// Info is the mcdata-info, or nil. From another server its CallingUser is the
	// requester, if the host believes that server.
	Info *mcpttinfo.Info

	// Header has P-Asserted-Identity, Accept-Contact and Reject-Contact. A client
	// may add P-Preferred-Identity.
	Header sipmsg.Header

	// MCPTT makes this a request of the voice service (TS 24.379 13.2.2), with its
	// documents, IDs and warnings. Otherwise it is MCData's.
	MCPTT bool

	document  *location.Document // as it came, with what is unknown beside the Configuration
	reception engine.Reception
}

// ReadConfigurationRequest reads either service's MESSAGE for [Policy.Configure]. One without a
// Configuration is [procedure.ErrOtherProcedure]. The hop is nil for a sender with no keys. On the
// client that is configured, its Configuration is for [Policy.ApplyConfiguration].
func ReadConfigurationRequest(msg *sipmsg.Message, hop *xmlsec.Hop) (*ConfigurationRequest, error) {
	service := mcx.MCData
	parts, _ := msg.Parts() // the reader reports what is wrong with them
	if mcmsg.ServiceOf(parts) == mcx.MCPTT && slices.ContainsFunc(parts, func(p sipmsg.Part) bool { return p.Type == sipmsg.TypeMCPTTLocation }) {
		service = mcx.MCPTT
	}
	request, err := readConfigurationRequest(msg, hop, service)
	return request, mcmsg.InService(service, err)
}

func readConfigurationRequest(msg *sipmsg.Message, hop *xmlsec.Hop, service mcx.Service) (*ConfigurationRequest, error) {
	var r engine.Reader
	doc, err := locationBody(&r, msg, hop, service, configures)
	if err != nil {
		return nil, err
	}
	info, infoErr := r.Info(service)
	targets, listErr := r.Targets()
	if err := cmp.Or(infoErr, listErr); err != nil {
		return nil, err
	}
	read := []sipmsg.MediaType{location.MediaType(service), mcpttinfo.MediaType(service), sipmsg.TypeResourceLists, sipmsg.TypeSignatures}
	for _, p := range r.Parts {
		if !slices.Contains(read, p.Type) {
			r.Drop(p)
		}
	}
	header := mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...)
	return &ConfigurationRequest{targets, doc.Configuration, info, header, service == mcx.MCPTT, doc, r.Finish(service)}, nil
}

func configures(d *location.Document) bool { return d.Configuration != nil }

// locationBody opens a MESSAGE, and returns its location document if the message is
// for the wanted procedure. An alert has a report too, and is not.
func locationBody(r *engine.Reader, msg *sipmsg.Message, hop *xmlsec.Hop, service mcx.Service, wanted func(*location.Document) bool) (*location.Document, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.MESSAGE); err != nil {
		return nil, err
	}
	if err := r.Open(msg, hop); err != nil {
		return nil, err
	}
	info, err := mcpttinfo.Find(r.Parts, service)
	if err != nil {
		return nil, err
	}
	if info != nil && (info.RelayedService() != "" || mcmsg.MentionsDistress(info) || mcmsg.MentionsAdHocEmergency(info)) {
		return nil, mcmsg.OtherProcedure("a MESSAGE of an alert or a relayed service")
	}
	doc, err := location.Find(r.Parts, service)
	switch {
	case err != nil:
		return nil, err
	case doc == nil || !wanted(doc):
		return nil, mcmsg.OtherProcedure("a MESSAGE with no such %v location body", service)
	}
	opened, err := doc.Decrypt(hop)
	return cmp.Or(opened, doc), r.UnlessLocked(err)
}

func (r *ConfigurationRequest) service() mcx.Service {
	if r.MCPTT {
		return mcx.MCPTT
	}
	return mcx.MCData
}

// Encode builds the MESSAGE with which a client makes the request (TS 24.282
// 17.3.2.2), to its participating function's public service identity. Via, From,
// To, Call-ID and CSeq are left to the SIP stack.
func (r *ConfigurationRequest) Encode(psi identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if r.Configuration == nil || len(r.Targets) == 0 {
		return nil, errors.New("a request for a configuration needs a Configuration and a target")
	}
	message := r.Source().NewRequest(sipmsg.MESSAGE, psi, procedure.Recipient{ID: psi}) // step 3
	message.Header = slices.Clone(r.Header)                                             // step 4
	message.Header.Add("P-Preferred-Service", string(r.service().ICSI()))               // step 1
	mcmsg.AddAcceptContact(&message.Header, mcmsg.AcceptICSI(r.service()))              // step 2
	message.Targets = r.Targets                                                         // step 5
	message.Location = r.documentWith(r.Configuration)                                  // step 6
	if r.Info != nil {
		info := *r.Info
		info.Service, message.Info = r.service(), &info
	}
	return message.Encode(hop)
}

// Source returns what a request made from this one must inherit.
func (r *ConfigurationRequest) Source() procedure.Source { return r.reception.Source }

// documentWith returns the request's document with this configuration alone.
func (r *ConfigurationRequest) documentWith(c *location.Configuration) *location.Document {
	doc := location.Document{Service: r.service()}
	if r.document != nil {
		doc = *r.document
	}
	doc.Configuration, doc.Request, doc.Report, doc.MoreReports = c, nil, nil, nil
	return &doc
}
