package main

import "github.com/mcx/mcx/warning"

// A cause says why a warning is given, and where an operator could change that.
type cause struct {
	place place
	text  string
}

// A place is a kind of file.
type place uint8

const (
	inRequest place = iota // no file: the sender must change what it sends
	inDirectory
	inSenderProfile
	inRecipientProfile
	inGroupDocument
	inServiceConfiguration
)

var causes = map[warning.Code]cause{
	warning.IntegrityCheckFailed:          {inRequest, "a signature is missing or wrong"},
	warning.UnableToDecrypt:               {inRequest, "no key of the hop decrypts the message"},
	warning.RefusedByLocalSystem:          {inDirectory, "the other system is not among the gateway's partners"},
	warning.RefusedByInterconnectedSystem: {inDirectory, "the sending system is not among the gateway's partners"},
	warning.UserUnknown:                   {inDirectory, "the sender is not logged in: no public_id is the asserted identity, or it has expired"},
	warning.ControllingFunctionUnknown:    {inDirectory, "the key controlling has no route for the group or the kind of call"},
	warning.CalledPartyUnknown:            {inRequest, "the resource list is missing, or has the wrong number of entries"},
	warning.InvalidBodyCombination:        {inRequest, "the indicators in the mcptt-info do not go together"},
	warning.IsfocusNotAssigned:            {inRequest, "the Contact has no isfocus"},
	warning.InvalidLocationTargets:        {inRequest, "the request names no target"},
	warning.FunctionNotAllowed:            {inDirectory, "local policy forbids it, or no identity is kept for pre-established sessions"},

	warning.PrivateCallNotAllowed:           {inSenderProfile, "allow-private-call is not true, or Status is false"},
	warning.CalleeNotAllowed:                {inSenderProfile, "the target is not on PrivateCallList, and allow-private-call-to-any-user is not true"},
	warning.NoCalleeAllowed:                 {inSenderProfile, "none of the targets is on PrivateCallList"},
	warning.AutomaticCommencementNotAllowed: {inSenderProfile, "allow-automatic-commencement is not true"},
	warning.ManualCommencementNotAllowed:    {inSenderProfile, "allow-manual-commencement is not true"},
	warning.ForceAutoAnswerNotAllowed:       {inSenderProfile, "allow-force-auto-answer is not true"},
	warning.FirstToAnswerNotAllowed:         {inSenderProfile, "allow-request-first-to-answer-call is not true"},
	warning.CalledAliasNotAllowed:           {inSenderProfile, "the called alias is not on ListOfAllowedFAsToCall"},
	warning.AmbientListeningNotAllowed:      {inSenderProfile, "the right to that kind of ambient listening is not true"},
	warning.PrearrangedCallNotAllowed:       {inSenderProfile, "Status is false, or the directory's barred has prearranged"},
	warning.ChatCallNotAllowed:              {inSenderProfile, "Status is false, or the directory's barred has chat"},
	warning.TooManyGroupCalls:               {inSenderProfile, "the user is in MaxSimultaneousCallsN6 group calls"},
	warning.TooManyAffiliations:             {inSenderProfile, "the user is affiliated to MaxAffiliationsN2 other groups"},
	warning.TransferNotAllowed:              {inSenderProfile, "the user may not transfer to that target, has no such call, or has no permit"},
	warning.ForwardingNotAllowed:            {inSenderProfile, "the user may not forward by hand, has no such ringing call, or has no permit"},
	warning.CallBackNotAllowed:              {inSenderProfile, "allow-request-private-call-call-back is not true"},
	warning.CallBackCancelNotAllowed:        {inSenderProfile, "allow-cancel-private-call-call-back is not true"},
	warning.GroupChangeNotAllowed:           {inSenderProfile, "the recipient is not on RemoteGroupSelectionURIList"},
	warning.RemoteGroupCallNotAllowed:       {inSenderProfile, "allow-request-remote-init-group-call is not true"},
	warning.RemotePrivateCallNotAllowed:     {inSenderProfile, "allow-request-remote-init-private-call is not true"},
	warning.AliasStatusChangeNotAllowed:     {inSenderProfile, "the profile does not let the user take that alias"},
	warning.TooManyServiceAccesses:          {inSenderProfile, "the user is logged in at as many clients as the profile or the service allows"},
	warning.ServiceAccessFailed:             {inRequest, "the access token is not valid for the user and the service"},
	warning.LocationConfigurationNotAllowed: {inDirectory, "the user lacks may_configure_location"},
	warning.LocationRequestNotAllowed:       {inDirectory, "the user lacks may_request_location"},

	warning.ServiceSettingsUnknown:             {inDirectory, "the callee has published no answer_mode"},
	warning.PrivateCallParticipationNotAllowed: {inRecipientProfile, "allow-private-call-participation is not true, or Status is false"},
	warning.CallerNotAllowed:                   {inRecipientProfile, "the caller is not on IncomingPrivateCallList, and allow-to-receive-private-call-from-any-user is not true"},
	warning.CallingAliasNotAllowed:             {inRecipientProfile, "the calling alias is not on ListOfAllowedFAsToBeCalledFrom"},
	warning.CallForwarded:                      {inRecipientProfile, "call-forwarding-on is true"},
	warning.TooManyForwardings:                 {inRecipientProfile, "call-forwarding-on is true, and the call has been forwarded too often"},

	warning.NoGroupDocument:                   {inDirectory, "the group has no document"},
	warning.GroupDocumentUnavailable:          {inDirectory, "the group's document is unavailable"},
	warning.NotAffiliated:                     {inDirectory, "the user is not among the group's affiliated"},
	warning.GroupDisabled:                     {inGroupDocument, "on-network-disabled is set"},
	warning.NotGroupMember:                    {inGroupDocument, "the list has no entry for the user"},
	warning.GroupIsChat:                       {inGroupDocument, "on-network-invite-members is not true, so this is a chat group"},
	warning.GroupIsPrearranged:                {inGroupDocument, "on-network-invite-members is true, so this is a prearranged group"},
	warning.GroupCallStartNotAllowed:          {inGroupDocument, "no rule gives the user allow-initiate-conference"},
	warning.GroupCallJoinNotAllowed:           {inGroupDocument, "no rule gives the user join-handling"},
	warning.ChatJoinNotAllowed:                {inGroupDocument, "no rule gives the user join-handling"},
	warning.TooManyParticipants:               {inGroupDocument, "the call has on-network-max-participant-count users"},
	warning.RequiredMembersNotInSession:       {inGroupDocument, "too few members, or not the required ones, are affiliated or have answered"},
	warning.ProceededWithoutRequiredMembers:   {inGroupDocument, "the call goes on though a required member has not answered"},
	warning.PreconfiguredGroupCallNotAllowed:  {inGroupDocument, "preconfigured-group-use-only is true"},
	warning.PreconfiguredGroupAlertNotAllowed: {inGroupDocument, "preconfigured-group-use-only is true"},
	warning.SessionExists:                     {inRequest, "the caller has joined a call that was already running"},
	warning.InfoPending:                       {inRequest, "a part of the request was not granted, and an INFO will say which"},

	warning.DataPreEstablishedSessionNotAllowed:   {inDirectory, "the user is barred from pre-established sessions"},
	warning.DataPreEstablishedSessionNotSupported: {inDirectory, "no identity is kept for pre-established sessions"},
	warning.DataTransmitNotAllowed:                {inSenderProfile, "allow-transmit-data is not true"},
	warning.DataOneToOneRequestTooLarge:           {inSenderProfile, "the message is larger than MaxData1To1"},
	warning.DataRecipientNotAllowed:               {inSenderProfile, "the recipient is not on the list in One-to-One-Communication"},
	warning.DataSenderNotAllowed:                  {inRecipientProfile, "the sender is not on IncomingOne-to-OneCommunicationList"},
	warning.DataTooLargeForSignalling:             {inServiceConfiguration, "the payload is too large for a SIP MESSAGE"},
	warning.DataOneToOneSDSTooLarge:               {inServiceConfiguration, "the payload is over the service's limit"},
	warning.DataFileTooLarge:                      {inServiceConfiguration, "the file is over the limit of the service or the group"},
	warning.DataGroupTransmitNotAllowed:           {inGroupDocument, "no rule lets the user send data"},
	warning.DataGroupRequestTooLarge:              {inGroupDocument, "the message is over the member's limit"},
	warning.DataGroupSDSTooLarge:                  {inGroupDocument, "the payload is over the group's limit"},
	warning.DataGroupSDSNotAllowed:                {inGroupDocument, "short data is turned off"},
	warning.DataGroupFDNotAllowed:                 {inGroupDocument, "file distribution is turned off"},
	warning.DataGroupSDSNotSupported:              {inGroupDocument, "short data is not among the group's services"},
	warning.DataGroupFDNotSupported:               {inGroupDocument, "file distribution is not among the group's services"},
	warning.DataNoAffiliatedUsers:                 {inDirectory, "no other member is affiliated"},
	warning.DataNoSuchFile:                        {inDirectory, "the file is missing from the media store"},
	warning.DataTransmitQueued:                    {inDirectory, "queue_files holds every file back"},
	warning.DataSDSTargetUnknown:                  {inRequest, "the message names no recipient"},
	warning.DataFDTargetUnknown:                   {inRequest, "the message names no recipient"},
	warning.DataBodiesMissing:                     {inRequest, "a body that the message needs is missing"},
	warning.DataOneFDMessageRequired:              {inRequest, "the request has not exactly one FD message"},
	warning.DataOneFileURLRequired:                {inRequest, "the FD message has not exactly one payload"},
	warning.DataPayloadNotFileURL:                 {inRequest, "the FD message's payload is no file URL"},
	warning.DataDispositionNotCorrelated:          {inRequest, "the notification is for no message that its sender was sent"},
}

// sameAs has the MCData codes whose cause is that of an MCPTT one.
var sameAs = map[warning.Code]warning.Code{
	warning.DataIntegrityCheckFailed: warning.IntegrityCheckFailed, warning.DataUnableToDecrypt: warning.UnableToDecrypt,
	warning.DataUserUnknown: warning.UserUnknown, warning.DataControllingFunctionUnknown: warning.ControllingFunctionUnknown,
	warning.DataCalledPartyUnknown: warning.CalledPartyUnknown, warning.DataInvalidLocationTargets: warning.InvalidLocationTargets,
	warning.DataServiceAccessFailed: warning.ServiceAccessFailed, warning.DataTooManyServiceAccesses: warning.TooManyServiceAccesses,
	warning.DataNoGroupDocument: warning.NoGroupDocument, warning.DataGroupDocumentUnavailable: warning.GroupDocumentUnavailable,
	warning.DataGroupDisabled: warning.GroupDisabled, warning.DataNotGroupMember: warning.NotGroupMember,
	warning.DataNotAffiliated: warning.NotAffiliated, warning.DataPreconfiguredGroupCallNotAllowed: warning.PreconfiguredGroupCallNotAllowed,
	warning.DataLocationConfigurationNotAllowed: warning.LocationConfigurationNotAllowed,
}

func causeOf(code warning.Code) cause {
	if same, ok := sameAs[code]; ok {
		code = same
	}
	return causes[code]
}
