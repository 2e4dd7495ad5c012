package decide

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// openRefer returns no request if its targets cannot be told, or it is locked. The reader then says why.
func openRefer(r *engine.Reader, msg *sipmsg.Message, hop *xmlsec.Hop) (*refer.Request, error) {
	r.Receive(msg, hop)
	request, err := refer.Read(msg, hop)
	if errors.Is(err, resourcelists.ErrNoTargets) {
		r.NoTargets, err = err, nil
	}
	return request, r.UnlessLocked(err)
}

func referOf(msg *sipmsg.Message, request *refer.Request) Refer {
	number, _, _ := strings.Cut(msg.Header.Get("CSeq"), " ")
	sequence, _ := strconv.ParseUint(sipsyntax.Trim(number), 10, 32) // the SIP stack refuses a broken one
	return Refer{request.Subscription, request.Dialog, uint32(sequence)}
}

func (c *Call) readRefer(r *engine.Reader, msg *sipmsg.Message, hop *xmlsec.Hop) error {
	c.Refer = new(Refer)
	request, err := openRefer(r, msg, hop)
	if request == nil {
		return err
	}
	*c.Refer = referOf(msg, request)
	if err := otherReferral(request.Targets); err != nil {
		return err
	}
	if _, err := mcpttinfo.Find(request.Parts, mcx.MCPTT); err != nil {
		return err
	}
	for _, t := range slices.Backward(request.Targets) { // the first one's counts
		if c.AnswerMode, err = answermode.Read(t.Header); err != nil {
			return err
		}
	}
	r.NoTargets = noCall(request)
	if r.NoTargets != nil {
		return nil
	}
	first := request.Targets[0]
	c.Info, c.SDP = first.Info, first.SDP
	if isGroup(c.SessionType()) {
		c.Info.RequestURI = optional.Of(first.URI)
	} else {
		c.Targets = make([]identity.URI, len(request.Targets))
		for i, t := range request.Targets {
			c.Targets[i] = t.URI
		}
	}
	r.Parts = slices.Concat(request.Parts, first.Parts)
	var offer string
	offer, c.Location, c.Other = r.Rest(func(sipmsg.MediaType) bool { return false })
	if c.Location != nil && r.Hop.Encrypts() && slices.ContainsFunc(first.Parts, isReport) {
		hideIdentities(c.Location.Report)
	}
	if offer != "" {
		r.Leave("an SDP part is left out: the offer of a REFER is the first in its target")
	}
	return nil
}

func isReport(p sipmsg.Part) bool { return p.Type == sipmsg.TypeMCPTTLocation }

// hideIdentities is for a report that came encrypted with the URI that embeds it.
func hideIdentities(report *location.Report) {
	xmlenc.MakeSecret((*xmlenc.Value[identity.URI])(&report.ReportingURI))
	for i := range report.FunctionalAliases {
		xmlenc.MakeSecret((*xmlenc.Value[identity.URI])(&report.FunctionalAliases[i]))
	}
}

// otherReferral returns an error if none of the targets asks for a call of ours.
func otherReferral(targets []refer.Target) (err error) {
	for _, t := range targets {
		switch kind := mcmsg.OrEmpty(t.Info).SessionType; {
		case t.Method() != sipmsg.INVITE:
			err = mcmsg.OtherProcedure("a REFER with method %s", fault.Name(string(t.Method())))
		case kind != "" && !isCall(kind):
			err = otherSessionType(kind)
		default:
			return nil
		}
	}
	return err
}

// noCall says why a REFER's targets are not those of one call, or returns nil.
func noCall(request *refer.Request) error {
	first := mcmsg.OrEmpty(request.Targets[0].Info)
	for _, t := range request.Targets {
		switch info := mcmsg.OrEmpty(t.Info); {
		case t.Method() != sipmsg.INVITE:
			return errors.New("the entries do not all ask for an INVITE")
		case info.SessionType == "":
			return errors.New("a target has no mcptt-info with a session type")
		case info.SessionType != first.SessionType:
			return errors.New("the entries have different session types")
		case !agree(info, first):
			return errors.New("the entries disagree on the alias or an indicator")
		}
	}
	switch several := len(request.Targets) > 1; {
	case several && first.SessionType != mcpttinfo.FirstToAnswer:
		return errors.New("the list has several entries, and the call is not first-to-answer")
	case !several && first.SessionType == mcpttinfo.FirstToAnswer:
		return errors.New("a first-to-answer call by REFER needs several entries")
	case request.Direct && !isGroup(first.SessionType):
		return errors.New("the target of a private call is not in a resource list")
	}
	return nil
}

func agree(a, b *mcpttinfo.Info) bool {
	indicators := func(i *mcpttinfo.Info) [5]bool {
		return [...]bool{mcmsg.IsTrue(i.Emergency), mcmsg.IsTrue(i.Alert), mcmsg.IsTrue(i.ImminentPeril), mcmsg.IsTrue(i.Broadcast), mcmsg.IsTrue(i.CallToAlias)}
	}
	aliasA, aliasB := mcmsg.URIIn(a.CallingAlias), mcmsg.URIIn(b.CallingAlias)
	return indicators(a) == indicators(b) && (aliasA == aliasB || aliasA.Equal(aliasB))
}
