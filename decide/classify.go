package decide

import (
	"bytes"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Procedure is what a message is for, at whichever function it arrives. Later
// releases may add more, so give a switch over it a default.
type Procedure string

// ForUnknown is a message for which this module has no procedure.
const ForUnknown Procedure = ""

// Calls, by INVITE or by REFER.
const (
	ForPrivateCall       Procedure = "private call"
	ForFirstToAnswerCall Procedure = "first-to-answer call"
	ForPrearrangedCall   Procedure = "prearranged group call"
	ForChatCall          Procedure = "chat group call"
	ForAmbientListening  Procedure = "ambient listening"

	// ForUnclearRefer is a REFER whose targets cannot be told, or name no session
	// type. [ReadCall] takes it, and the decision refuses it.
	ForUnclearRefer Procedure = "call by REFER"
)

// Messages within a call or a session.
const (
	ForPriorityChange  Procedure = "change of a call's priority" // a re-INVITE that raises or cancels an emergency, or raises an alert
	ForSessionChange   Procedure = "change of a session"         // any other re-INVITE, and UPDATE
	ForCallInfo        Procedure = "information in a call"       // INFO
	ForLeaving         Procedure = "leaving"                     // BYE
	ForLeavingByRefer  Procedure = "leaving by REFER"
	ForCancellation    Procedure = "cancellation"    // CANCEL
	ForAcknowledgement Procedure = "acknowledgement" // ACK and PRACK
	ForResponse        Procedure = "response"
)

// What a radio does before its first call. Affiliation and aliases each have a
// PUBLISH, a SUBSCRIBE and a NOTIFY. One whose bodies do not tell which is meant
// counts as affiliation.
const (
	ForLogIn                 Procedure = "log-in"       // PUBLISH of poc-settings: also settings and log-off
	ForRegistration          Procedure = "registration" // REGISTER
	ForAffiliation           Procedure = "affiliation"
	ForFunctionalAlias       Procedure = "functional alias"
	ForPreEstablishedSession Procedure = "pre-established session"
)

// The services that share MESSAGE.
const (
	ForEmergencyAlert        Procedure = "emergency alert" // also cancellations, notices and receipts
	ForRelayedMessage        Procedure = "relayed message" // call-back, transfer, forwarding and remote control
	ForLocationConfiguration Procedure = "location configuration"
	ForLocationRequest       Procedure = "location request"
	ForLocationReport        Procedure = "location report"
	ForShortData             Procedure = "short data"
	ForFileDistribution      Procedure = "file distribution"
	ForDataNotification      Procedure = "data notification"

	// ForDataLocationConfiguration is MCData's, which positioning.ReadConfigurationRequest takes too.
	// The other three for location are MCPTT's.
	ForDataLocationConfiguration Procedure = "MCData location configuration"
)

// Classify tells which procedure a message is for, so that a host can choose its
// reader. The hop is the one that the message came over, and may be nil.
//
// It decides nothing, and vouches for nothing: signatures are for the procedure's
// reader to verify. The error is for a message that cannot be read far enough to
// tell, and [Policy.Refusal] turns it into the reply.
func Classify(msg *sipmsg.Message, hop *xmlsec.Hop) (Procedure, error) {
	if msg == nil {
		return ForUnknown, fault.Malformed("there is no message")
	}
	var byBodies func(*classification) (Procedure, error)
	switch msg.Method {
	case sipmsg.REFER:
		return classifyRefer(msg, hop)
	case sipmsg.INVITE:
		byBodies = (*classification).invite
	case sipmsg.MESSAGE:
		byBodies = (*classification).message
	case sipmsg.PUBLISH, sipmsg.SUBSCRIBE, sipmsg.NOTIFY:
		byBodies = (*classification).event
	default:
		return byMethod[msg.Method], nil
	}
	parts, err := msg.Parts()
	if err != nil {
		return ForUnknown, err
	}
	c := classification{msg: msg, hop: hop, parts: parts, service: mcmsg.ServiceOf(parts)}
	procedure, err := c.classify(byBodies)
	if err == nil {
		return procedure, nil
	}
	if hop.Encrypts() { // a bad signature comes first, as it does in the readers
		if unverified := hop.Verify(parts); unverified != nil {
			err = unverified
		}
	}
	return ForUnknown, mcmsg.InService(c.service, err)
}

var byMethod = map[sipmsg.Method]Procedure{
	"": ForResponse, sipmsg.ACK: ForAcknowledgement, sipmsg.PRACK: ForAcknowledgement, sipmsg.CANCEL: ForCancellation,
	sipmsg.BYE: ForLeaving, sipmsg.INFO: ForCallInfo, sipmsg.UPDATE: ForSessionChange, sipmsg.REGISTER: ForRegistration,
}

var bySessionType = map[mcpttinfo.SessionType]Procedure{
	mcpttinfo.Private: ForPrivateCall, mcpttinfo.FirstToAnswer: ForFirstToAnswerCall,
	mcpttinfo.Prearranged: ForPrearrangedCall, mcpttinfo.Chat: ForChatCall, mcpttinfo.AmbientSession: ForAmbientListening,
}

// classifyRefer decrypts, since a REFER's session type is inside its targets.
func classifyRefer(msg *sipmsg.Message, hop *xmlsec.Hop) (Procedure, error) {
	request, err := openRefer(new(engine.Reader), msg, hop)
	switch {
	case err != nil:
		return ForUnknown, err
	case request == nil:
	case otherReferral(request.Targets) != nil:
		if slices.ContainsFunc(request.Targets, func(t refer.Target) bool { return t.Method() == sipmsg.BYE }) {
			return ForLeavingByRefer, nil
		}
		return ForUnknown, nil
	case noCall(request) == nil:
		return bySessionType[request.Targets[0].Info.SessionType], nil
	}
	return ForUnclearRefer, nil
}

// A classification hardly needs keys: what tells the procedures apart is either never
// encrypted, or counts by its presence. The one exception is an alert in a re-INVITE.
type classification struct {
	msg     *sipmsg.Message
	hop     *xmlsec.Hop
	parts   []sipmsg.Part
	service mcx.Service
	info    *mcpttinfo.Info // never nil
}

func (c *classification) classify(byBodies func(*classification) (Procedure, error)) (Procedure, error) {
	info, err := mcpttinfo.Find(c.parts, c.service)
	if err != nil {
		return ForUnknown, err
	}
	c.info = mcmsg.OrEmpty(info)
	return byBodies(c)
}

func (c *classification) body(t sipmsg.MediaType) (body []byte, found bool) {
	for _, p := range c.parts {
		if p.Type == t {
			return p.Body, true
		}
	}
	return nil, false
}

func (c *classification) invite() (Procedure, error) {
	_, hasList := c.body(sipmsg.TypeResourceLists)
	switch {
	case c.msg.InDialog():
		return c.reInvite(), nil
	case c.service == mcx.MCData:
		if forSession, err := c.info.Flag(mcpttinfo.PreEstablishedSession); !forSession {
			return ForUnknown, err
		}
		return ForPreEstablishedSession, nil
	case c.info.SessionType == "" && !hasList:
		return ForPreEstablishedSession, nil
	}
	return bySessionType[c.info.SessionType], nil
}

func (c *classification) reInvite() Procedure {
	info := c.info
	if opened, err := info.Decrypt(c.hop); err == nil { // otherwise the reader refuses it
		info = opened
	}
	switch {
	case mcmsg.MentionsAdHocEmergency(info) && !mcmsg.RaisesDistress(info):
		return ForUnknown
	case changesPriority(info):
		return ForPriorityChange
	}
	return ForSessionChange
}

func (c *classification) event() (Procedure, error) {
	event, _, _ := strings.Cut(c.msg.Header.Get("Event"), ";")
	pidf, _ := c.body(sipmsg.TypePIDF)
	event = strings.ToLower(sipsyntax.Trim(event))
	switch {
	case event == "poc-settings" && c.msg.Method == sipmsg.PUBLISH:
		return ForLogIn, nil
	case event != "presence":
		return ForUnknown, nil
	case c.info.RequestType == "functional-alias-status-determination" || isAboutAliases(pidf):
		return ForFunctionalAlias, nil
	}
	return ForAffiliation, nil
}

func isAboutAliases(pidf []byte) bool {
	return bytes.Contains(pidf, []byte("functionalAlias")) || bytes.Contains(pidf, []byte("p-id-fa"))
}

func (c *classification) message() (Procedure, error) {
	if c.service == mcx.MCData {
		return c.dataMessage()
	}
	if procedure, told := procedureInInfo(c.info); told {
		return procedure, nil
	}
	doc, err := location.Find(c.parts, mcx.MCPTT)
	switch {
	case err != nil:
		return ForUnknown, err
	case doc == nil:
		return c.dataLocation()
	case doc.Configuration != nil:
		return ForLocationConfiguration, nil
	case doc.Request != nil:
		return ForLocationRequest, nil
	case doc.Report != nil:
		return ForLocationReport, nil
	}
	return ForUnknown, nil
}

// procedureInInfo tells the MCPTT MESSAGEs that may have a location body, and are not for location.
func procedureInInfo(info *mcpttinfo.Info) (_ Procedure, told bool) {
	adHoc := info.Extension("adhoc-alert-ind")
	if said, _ := adHoc.Get(); said == "false" && (mcmsg.IsTrue(info.Alert) || info.Alert.IsEncrypted()) {
		adHoc = optional.Value[string]{} // a client that sends every indicator must not lose its alert
	}
	switch {
	case info.RelayedService() != "":
		return ForRelayedMessage, true
	case !adHoc.IsZero():
		return ForUnknown, true
	case mcmsg.MentionsDistress(info):
		return ForEmergencyAlert, true
	}
	return ForUnknown, mcmsg.MentionsAdHocEmergency(info)
}

// bySignalling has the types of binary message of TS 24.282 15.2.2.
var bySignalling = map[byte]Procedure{
	1: ForShortData, 2: ForFileDistribution, 5: ForDataNotification, 6: ForDataNotification, 9: ForDataNotification,
}

var byRequestType = map[mcpttinfo.RequestType]Procedure{
	"one-to-one-sds": ForShortData, "group-sds": ForShortData, "one-to-one-fd": ForFileDistribution, "group-fd": ForFileDistribution,
}

func (c *classification) dataMessage() (Procedure, error) {
	signalling, hasSignalling := c.body(sipmsg.TypeMCDataSignalling)
	var signalled Procedure
	if len(signalling) > 0 {
		signalled = bySignalling[signalling[0]]
	}
	requested, known := byRequestType[c.info.RequestType]
	switch {
	case !known && c.info.RequestType != "" && c.info.RequestType != "notify":
	case hasSignalling && len(signalling) == 0: // for the reader to refuse
		return ForShortData, nil
	case signalled == ForDataNotification || signalled != "" && !known:
		return signalled, nil
	case known && (signalled != "" || !hasSignalling):
		if procedure, _ := c.dataLocation(); procedure != ForUnknown && !hasSignalling {
			return procedure, nil
		}
		return requested, nil
	}
	return c.dataLocation()
}

// dataLocation is the last thing that a MESSAGE can be.
func (c *classification) dataLocation() (Procedure, error) {
	if _, other := procedureInInfo(c.info); other {
		return ForUnknown, nil
	}
	doc, err := location.Find(c.parts, mcx.MCData)
	if doc == nil || doc.Configuration == nil {
		return ForUnknown, err
	}
	return ForDataLocationConfiguration, nil
}
