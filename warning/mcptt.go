package warning

// The MCPTT codes (TS 24.379 table 4.4.2-2). Those from 181 on are second-hand.
const (
	FunctionNotAllowed                 Code = 100
	ServiceAccessFailed                Code = 101
	TooManyAffiliations                Code = 102
	TooManyGroupCalls                  Code = 103
	IsfocusNotAssigned                 Code = 104
	BroadcastSubscriptionNotAllowed    Code = 105
	ChatJoinNotAllowed                 Code = 106
	PrivateCallNotAllowed              Code = 107
	ChatCallNotAllowed                 Code = 108
	PrearrangedCallNotAllowed          Code = 109
	InvitationDeclined                 Code = 110
	ProceededWithoutRequiredMembers    Code = 111
	RequiredMembersNotInSession        Code = 112
	NoGroupDocument                    Code = 113
	GroupDocumentUnavailable           Code = 114
	GroupDisabled                      Code = 115
	NotGroupMember                     Code = 116
	GroupIsPrearranged                 Code = 117
	GroupIsChat                        Code = 118
	GroupCallStartNotAllowed           Code = 119
	NotAffiliated                      Code = 120
	GroupCallJoinNotAllowed            Code = 121
	TooManyParticipants                Code = 122
	SessionExists                      Code = 123
	TooManyPrivateCalls                Code = 124
	AutomaticCommencementNotAllowed    Code = 125
	ManualCommencementNotAllowed       Code = 126
	PrivateCallParticipationNotAllowed Code = 127
	IsfocusAlreadyAssigned             Code = 128
	MIKEYAuthenticationFailed          Code = 136
	NoSuchGroupCall                    Code = 137
	ConferenceEventsNotAllowed         Code = 138
	IntegrityCheckFailed               Code = 139
	UnableToDecrypt                    Code = 140
	UserUnknown                        Code = 141
	ControllingFunctionUnknown         Code = 142
	ForceAutoAnswerNotAllowed          Code = 143
	CalleeNotAllowed                   Code = 144
	CalledPartyUnknown                 Code = 145
	ServiceSettingsUnknown             Code = 146
	TemporaryGroupCallAllowed          Code = 147
	GroupRegrouped                     Code = 148
	InfoPending                        Code = 149
	InvalidBodyCombination             Code = 150
	CallBackNotAllowed                 Code = 151
	CallBackCancelNotAllowed           Code = 152
	NoCalleeAllowed                    Code = 153
	AmbientListeningNotAllowed         Code = 154
	GroupChangeNotAllowed              Code = 155
	FirstToAnswerNotAllowed            Code = 156
	RemoteGroupCallNotAllowed          Code = 157
	RemotePrivateCallNotAllowed        Code = 158
	CallerNotAllowed                   Code = 159
	RegroupCreationNotAllowed          Code = 160
	RegroupRemovalNotAllowed           Code = 161
	RequiredMembersNotAffiliated       Code = 162
	NoSuchGroup                        Code = 163
	TooManyServiceAccesses             Code = 164
	RegroupIDInUse                     Code = 165
	ConstituentGroupInEmergency        Code = 166
	PreconfiguredGroupCallNotAllowed   Code = 167
	PreconfiguredGroupAlertNotAllowed  Code = 168
	EmergencyRegroupRemovalNotAllowed  Code = 169
	TransferNotAllowed                 Code = 170
	CalledAliasNotAllowed              Code = 171
	CallingAliasNotAllowed             Code = 172
	ForwardingNotAllowed               Code = 173
	TooManyForwardings                 Code = 174
	CallForwarded                      Code = 175
	AliasBindingNotAllowed             Code = 176
	AliasBindingTargetUnknown          Code = 177
	AliasBindingExists                 Code = 178
	RefusedByLocalSystem               Code = 179
	RefusedByInterconnectedSystem      Code = 180
	FloorControlRequired               Code = 181
	FloorControlNotWanted              Code = 182
	CodecRequired                      Code = 183
	AdhocCallsNotAllowed               Code = 184
	AdhocStartNotAllowed               Code = 185
	AdhocNotSupported                  Code = 186
	AdhocParticipantsUnknown           Code = 187
	AdhocParticipationNotAllowed       Code = 188
	TooManyAdhocParticipants           Code = 189
	AdhocModificationNotAllowed        Code = 190
	ForwardedForMigration              Code = 191
	InvalidLocationTargets             Code = 192
	LocationRequestNotAllowed          Code = 193
	LocationConfigurationNotAllowed    Code = 194
	AdhocGroupUnknown                  Code = 195
	InAnotherConstituentGroup          Code = 196
	NoEmergencyGroupCall               Code = 197
	NoEmergencyPrivateCall             Code = 198
	RemoteUserNotInEmergency           Code = 199
	RemoteFloorRequestNotAllowed       Code = 200
	AliasStatusChangeNotAllowed        Code = 201
)

var mcpttTexts = map[Code]string{
	FunctionNotAllowed:                 notAllowedDueTo + "<detailed reason>",
	ServiceAccessFailed:                "service authorisation failed",
	TooManyAffiliations:                "too many simultaneous affiliations",
	TooManyGroupCalls:                  "maximum simultaneous MCPTT group calls reached",
	IsfocusNotAssigned:                 "isfocus not assigned",
	BroadcastSubscriptionNotAllowed:    "subscription not allowed in a broadcast group call",
	ChatJoinNotAllowed:                 "user not authorised to join chat group",
	PrivateCallNotAllowed:              "user not authorised to make private calls",
	ChatCallNotAllowed:                 "user not authorised to make chat group calls",
	PrearrangedCallNotAllowed:          "user not authorised to make prearranged group calls",
	InvitationDeclined:                 "user declined the call invitation",
	ProceededWithoutRequiredMembers:    "group call proceeded without all required group members",
	RequiredMembersNotInSession:        "group call abandoned due to required group members not part of the group session",
	NoGroupDocument:                    "group document does not exist",
	GroupDocumentUnavailable:           "unable to retrieve group document",
	GroupDisabled:                      "group is disabled",
	NotGroupMember:                     "user is not part of the MCPTT group",
	GroupIsPrearranged:                 "the group identity indicated in the request is a prearranged group",
	GroupIsChat:                        "the group identity indicated in the request is a chat group",
	GroupCallStartNotAllowed:           "user is not authorised to initiate the group call",
	NotAffiliated:                      "user is not affiliated to this group",
	GroupCallJoinNotAllowed:            "user is not authorised to join the group call",
	TooManyParticipants:                "too many participants",
	SessionExists:                      "MCPTT session already exists",
	TooManyPrivateCalls:                "maximum number of private calls reached",
	AutomaticCommencementNotAllowed:    "user not authorised to make private call with automatic commencement",
	ManualCommencementNotAllowed:       "user not authorised to make private call with manual commencement",
	PrivateCallParticipationNotAllowed: "user not authorised to be called in private call",
	IsfocusAlreadyAssigned:             "isfocus already assigned",
	MIKEYAuthenticationFailed:          "authentication of the MIKEY-SAKKE I_MESSAGE failed",
	NoSuchGroupCall:                    "the indicated group call does not exist",
	ConferenceEventsNotAllowed:         "subscription of conference events not allowed",
	IntegrityCheckFailed:               "integrity protection check failed",
	UnableToDecrypt:                    "unable to decrypt XML content",
	UserUnknown:                        "user unknown to the participating function",
	ControllingFunctionUnknown:         "unable to determine the controlling function",
	ForceAutoAnswerNotAllowed:          "not authorised to force auto answer",
	CalleeNotAllowed:                   "user not authorised to call this particular user",
	CalledPartyUnknown:                 "unable to determine called party",
	ServiceSettingsUnknown:             "T-PF unable to determine the service settings for the called user",
	TemporaryGroupCallAllowed:          "user is authorized to initiate a temporary group call",
	GroupRegrouped:                     "group is regrouped",
	InfoPending:                        "SIP-INFO request pending",
	InvalidBodyCombination:             "invalid combinations of data received in MIME body",
	CallBackNotAllowed:                 "user not authorised to make a private call call-back request",
	CallBackCancelNotAllowed:           "user not authorised to make a private call call-back cancel request",
	NoCalleeAllowed:                    "user not authorised to call any of the users requested in the first-to-answer call",
	AmbientListeningNotAllowed:         "user not authorised to make ambient listening call",
	GroupChangeNotAllowed:              "user not authorised to change user's selected group",
	FirstToAnswerNotAllowed:            "user not authorised to originate a first-to-answer call",
	RemoteGroupCallNotAllowed:          "user not authorised to request a remotely initiated group call",
	RemotePrivateCallNotAllowed:        "user not authorised to request a remotely initiated private call",
	CallerNotAllowed:                   "user not authorised to be called by this originating user",
	RegroupCreationNotAllowed:          "user not authorised to request creation of a regroup",
	RegroupRemovalNotAllowed:           "user not authorised to request removal of a regroup",
	RequiredMembersNotAffiliated:       "group call abandoned due to required group members not affiliated",
	NoSuchGroup:                        "the group identity indicated in the request does not exist",
	TooManyServiceAccesses:             "maximum number of service authorizations reached",
	RegroupIDInUse:                     "group ID for regroup already in use",
	ConstituentGroupInEmergency:        "constituent group is in an emergency call state",
	PreconfiguredGroupCallNotAllowed:   "call is not allowed on the preconfigured group",
	PreconfiguredGroupAlertNotAllowed:  "alert is not allowed on the preconfigured group",
	EmergencyRegroupRemovalNotAllowed:  "user is not authorised to remove regroup in an emergency state",
	TransferNotAllowed:                 "user not authorised to make a private call transfer request",
	CalledAliasNotAllowed:              "functional alias not allowed to call this particular functional alias",
	CallingAliasNotAllowed:             "functional alias not allowed to be called from this functional alias",
	ForwardingNotAllowed:               "user not authorised to make a private call forwarding request",
	TooManyForwardings:                 "maximum number of allowed forwardings exceeded",
	CallForwarded:                      "call is forwarded",
	AliasBindingNotAllowed:             "user not authorized to request for binding/unbinding of a functional alias with the MCPTT group(s) for the MCPTT user",
	AliasBindingTargetUnknown:          "unable to determine target functional alias or group for creating/removing a binding information for the MCPTT user",
	AliasBindingExists:                 "MCPTT group binding already exists with other functional alias for the MCPTT user",
	RefusedByLocalSystem:               "service not authorized with the interconnected system",
	RefusedByInterconnectedSystem:      "service not authorized by the interconnected system",
	FloorControlRequired:               "called user requires to use floor control",
	FloorControlNotWanted:              "called user requires to not use floor control",
	CodecRequired:                      "MCPTT codec required",
	AdhocCallsNotAllowed:               "user not authorised to make adhoc group calls",
	AdhocStartNotAllowed:               "user not authorised to initiate the adhoc group call",
	AdhocNotSupported:                  "the MCPTT system do not support adhoc group call",
	AdhocParticipantsUnknown:           "can't determine the adhoc group participants",
	AdhocParticipationNotAllowed:       "user is not allowed to participate in adhoc group call",
	TooManyAdhocParticipants:           "maximum number of allowed adhoc group participants exceeded",
	AdhocModificationNotAllowed:        "user is not authorised to initiate modify adhoc group call participants",
	ForwardedForMigration:              "call forwarding due to migration",
	InvalidLocationTargets:             "invalid location request target client list",
	LocationRequestNotAllowed:          "user not authorized to request location information",
	LocationConfigurationNotAllowed:    "user not authorized to request location configuration changes",
	AdhocGroupUnknown:                  "can't determine the adhoc group",
	InAnotherConstituentGroup:          "user participates under another constituent group",
	NoEmergencyGroupCall:               "targeted emergency group call is not ongoing",
	NoEmergencyPrivateCall:             "targeted emergency private call is not ongoing",
	RemoteUserNotInEmergency:           "remote user is not in emergency state",
	RemoteFloorRequestNotAllowed:       "user not authorised to trigger an emergency remote floor request",
	AliasStatusChangeNotAllowed:        "user not authorized to change the functional alias status",
}
