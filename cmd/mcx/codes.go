package main

import (
	"slices"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/warning"
)

// A giver is a set of procedures at one function, with the warnings that their own checks give.
// A test compares these tables with the procedures' source.
type giver struct {
	role       memhost.Role // empty for every function
	procedures []decide.Procedure
	codes      []warning.Code
}

func (g giver) covers(role memhost.Role, procedure decide.Procedure) bool {
	return (g.role == "" || g.role == role) && (g.procedures == nil || slices.Contains(g.procedures, procedure))
}

// ownCode reports whether a procedure's own checks can give a warning.
func ownCode(role memhost.Role, procedure decide.Procedure, code warning.Code) bool {
	return slices.ContainsFunc(givers, func(g giver) bool { return g.covers(role, procedure) && slices.Contains(g.codes, code) })
}

func give(role memhost.Role, procedures []decide.Procedure, codes ...warning.Code) giver {
	return giver{role, procedures, codes}
}

func of(procedures ...decide.Procedure) []decide.Procedure { return procedures }

var (
	oneToOneCalls = of(decide.ForPrivateCall, decide.ForFirstToAnswerCall, decide.ForAmbientListening)
	groupCalls    = of(decide.ForPrearrangedCall, decide.ForChatCall)
	calls         = slices.Concat(oneToOneCalls, groupCalls)
	sentData      = of(decide.ForShortData, decide.ForFileDistribution)
	anyData       = slices.Concat(sentData, of(decide.ForDataNotification))
)

var givers = []giver{
	give("", nil, warning.IntegrityCheckFailed, warning.UnableToDecrypt, warning.DataIntegrityCheckFailed, warning.DataUnableToDecrypt),
	give(memhost.GatewayExit, nil, warning.RefusedByLocalSystem),
	give(memhost.GatewayEntry, nil, warning.RefusedByInterconnectedSystem),

	give(memhost.Client, nil, warning.UserUnknown, warning.DataUserUnknown),
	give(memhost.Client, slices.Concat(calls, of(decide.ForEmergencyAlert, decide.ForRelayedMessage)), warning.ControllingFunctionUnknown),
	give(memhost.Client, slices.Concat(oneToOneCalls, of(decide.ForUnclearRefer, decide.ForRelayedMessage)), warning.CalledPartyUnknown),
	give(memhost.Client, oneToOneCalls, warning.PrivateCallNotAllowed),
	give(memhost.Client, of(decide.ForPrivateCall, decide.ForAmbientListening), warning.CalleeNotAllowed),
	give(memhost.Client, of(decide.ForPrivateCall), warning.AutomaticCommencementNotAllowed, warning.ManualCommencementNotAllowed, warning.ForceAutoAnswerNotAllowed),
	give(memhost.Client, of(decide.ForFirstToAnswerCall), warning.NoCalleeAllowed, warning.FirstToAnswerNotAllowed, warning.CalledAliasNotAllowed),
	give(memhost.Client, of(decide.ForAmbientListening), warning.AmbientListeningNotAllowed, warning.InvalidBodyCombination),
	give(memhost.Client, of(decide.ForPrearrangedCall), warning.PrearrangedCallNotAllowed),
	give(memhost.Client, of(decide.ForChatCall), warning.ChatCallNotAllowed),
	give(memhost.Client, groupCalls, warning.TooManyGroupCalls),
	give(memhost.Client, slices.Concat(groupCalls, of(decide.ForEmergencyAlert)), warning.TooManyAffiliations),
	give(memhost.Client, of(decide.ForPrivateCall, decide.ForRelayedMessage), warning.TransferNotAllowed, warning.ForwardingNotAllowed),
	give(memhost.Client, of(decide.ForRelayedMessage), warning.CallBackNotAllowed, warning.CallBackCancelNotAllowed, warning.GroupChangeNotAllowed,
		warning.RemoteGroupCallNotAllowed, warning.RemotePrivateCallNotAllowed),
	give(memhost.Client, of(decide.ForLocationConfiguration), warning.InvalidLocationTargets, warning.LocationConfigurationNotAllowed),
	give(memhost.Client, of(decide.ForLocationRequest), warning.InvalidLocationTargets, warning.LocationRequestNotAllowed),
	give(memhost.Client, of(decide.ForDataLocationConfiguration), warning.DataInvalidLocationTargets, warning.DataLocationConfigurationNotAllowed),
	give(memhost.Client, of(decide.ForLogIn, decide.ForRegistration), warning.ServiceAccessFailed, warning.DataServiceAccessFailed,
		warning.TooManyServiceAccesses, warning.DataTooManyServiceAccesses),
	give(memhost.Client, of(decide.ForFunctionalAlias), warning.AliasStatusChangeNotAllowed),
	give(memhost.Client, of(decide.ForPreEstablishedSession), warning.FunctionNotAllowed, warning.DataPreEstablishedSessionNotAllowed, warning.DataPreEstablishedSessionNotSupported),
	give(memhost.Client, anyData, warning.DataControllingFunctionUnknown),
	give(memhost.Client, sentData, warning.DataTransmitNotAllowed, warning.DataOneToOneRequestTooLarge, warning.DataTooLargeForSignalling, warning.DataRecipientNotAllowed),

	give(memhost.Server, calls, warning.IsfocusNotAssigned),
	give(memhost.Server, of(decide.ForPrivateCall, decide.ForFirstToAnswerCall, decide.ForPrearrangedCall), warning.ServiceSettingsUnknown),
	give(memhost.Server, oneToOneCalls, warning.PrivateCallParticipationNotAllowed),
	give(memhost.Server, of(decide.ForPrivateCall, decide.ForFirstToAnswerCall), warning.CallerNotAllowed, warning.CallingAliasNotAllowed),
	give(memhost.Server, of(decide.ForPrivateCall), warning.CallForwarded, warning.TooManyForwardings),
	give(memhost.Server, of(decide.ForAmbientListening), warning.InvalidBodyCombination),
	give(memhost.Server, of(decide.ForLocationConfiguration, decide.ForLocationRequest), warning.InvalidLocationTargets),
	give(memhost.Server, of(decide.ForDataLocationConfiguration), warning.DataInvalidLocationTargets),
	give(memhost.Server, sentData, warning.DataSenderNotAllowed),

	give(memhost.Controlling, slices.Concat(oneToOneCalls, of(decide.ForRelayedMessage)), warning.CalledPartyUnknown),
	give(memhost.Controlling, oneToOneCalls, warning.FunctionNotAllowed),
	give(memhost.Controlling, slices.Concat(calls, of(decide.ForPriorityChange)), warning.InvalidBodyCombination, warning.InfoPending),
	give(memhost.Controlling, groupCalls, warning.NoGroupDocument, warning.GroupDocumentUnavailable, warning.GroupDisabled, warning.NotGroupMember,
		warning.GroupIsChat, warning.GroupIsPrearranged, warning.GroupCallJoinNotAllowed, warning.TooManyParticipants),
	give(memhost.Controlling, slices.Concat(groupCalls, of(decide.ForEmergencyAlert, decide.ForRelayedMessage)), warning.NotAffiliated),
	give(memhost.Controlling, slices.Concat(groupCalls, of(decide.ForRelayedMessage)), warning.PreconfiguredGroupCallNotAllowed),
	give(memhost.Controlling, of(decide.ForChatCall), warning.ChatJoinNotAllowed),
	give(memhost.Controlling, of(decide.ForPrearrangedCall), warning.GroupCallStartNotAllowed, warning.SessionExists,
		warning.RequiredMembersNotInSession, warning.ProceededWithoutRequiredMembers),
	give(memhost.Controlling, of(decide.ForEmergencyAlert), warning.PreconfiguredGroupAlertNotAllowed),
	give(memhost.Controlling, anyData, warning.DataCalledPartyUnknown, warning.DataBodiesMissing),
	give(memhost.Controlling, sentData, warning.DataNoGroupDocument, warning.DataGroupDocumentUnavailable, warning.DataGroupDisabled,
		warning.DataNotGroupMember, warning.DataNotAffiliated, warning.DataNoAffiliatedUsers, warning.DataPreconfiguredGroupCallNotAllowed,
		warning.DataGroupTransmitNotAllowed, warning.DataGroupRequestTooLarge),
	give(memhost.Controlling, of(decide.ForShortData), warning.DataSDSTargetUnknown, warning.DataOneToOneSDSTooLarge, warning.DataGroupSDSNotAllowed,
		warning.DataGroupSDSNotSupported, warning.DataGroupSDSTooLarge),
	give(memhost.Controlling, of(decide.ForFileDistribution), warning.DataFDTargetUnknown, warning.DataGroupFDNotAllowed, warning.DataGroupFDNotSupported,
		warning.DataOneFDMessageRequired, warning.DataOneFileURLRequired, warning.DataPayloadNotFileURL, warning.DataNoSuchFile,
		warning.DataFileTooLarge, warning.DataTransmitQueued),
	give(memhost.Controlling, of(decide.ForDataNotification), warning.DataDispositionNotCorrelated),
}
