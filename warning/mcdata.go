package warning

// The MCData codes (TS 24.282 clause 4.9). The numbers from 244 on, and the
// texts from 247 on, are second-hand.
const (
	DataServiceAccessFailed               Code = mcdata + 101
	DataTooManyAffiliations               Code = mcdata + 102
	DataIsfocusNotAssigned                Code = mcdata + 104
	DataInvitationDeclined                Code = mcdata + 110
	DataNoGroupDocument                   Code = mcdata + 113
	DataGroupDocumentUnavailable          Code = mcdata + 114
	DataGroupDisabled                     Code = mcdata + 115
	DataNotGroupMember                    Code = mcdata + 116
	DataNotAffiliated                     Code = mcdata + 120
	DataMIKEYAuthenticationFailed         Code = mcdata + 136
	DataNoSuchGroupCommunication          Code = mcdata + 137
	DataConferenceEventsNotAllowed        Code = mcdata + 138
	DataIntegrityCheckFailed              Code = mcdata + 139
	DataUnableToDecrypt                   Code = mcdata + 140
	DataUserUnknown                       Code = mcdata + 141
	DataControllingFunctionUnknown        Code = mcdata + 142
	DataCalledPartyUnknown                Code = mcdata + 145
	DataGroupRegrouped                    Code = mcdata + 148
	DataInfoPending                       Code = mcdata + 149
	DataInvalidBodyCombination            Code = mcdata + 150
	DataRegroupCreationNotAllowed         Code = mcdata + 160
	DataRegroupRemovalNotAllowed          Code = mcdata + 161
	DataRequiredMembersNotAffiliated      Code = mcdata + 162
	DataNoSuchGroup                       Code = mcdata + 163
	DataRegroupIDInUse                    Code = mcdata + 165
	DataPreconfiguredGroupCallNotAllowed  Code = mcdata + 167
	DataPreconfiguredGroupAlertNotAllowed Code = mcdata + 168
	DataAliasBindingNotAllowed            Code = mcdata + 176
	DataAliasBindingTargetUnknown         Code = mcdata + 177
	DataAliasBindingExists                Code = mcdata + 178
	DataRefusedByLocalSystem              Code = mcdata + 179
	DataRefusedByInterconnectedSystem     Code = mcdata + 180
	DataNoAffiliatedUsers                 Code = mcdata + 198
	DataBodiesMissing                     Code = mcdata + 199
	DataTransmitNotAllowed                Code = mcdata + 200
	DataGroupTransmitNotAllowed           Code = mcdata + 201
	DataOneToOneRequestTooLarge           Code = mcdata + 202
	DataTooLargeForSignalling             Code = mcdata + 203
	DataSDSTargetUnknown                  Code = mcdata + 204
	DataFDTargetUnknown                   Code = mcdata + 205
	DataGroupSDSNotAllowed                Code = mcdata + 206
	DataGroupSDSNotSupported              Code = mcdata + 207
	DataGroupRequestTooLarge              Code = mcdata + 208
	DataOneFDMessageRequired              Code = mcdata + 209
	DataOneFileURLRequired                Code = mcdata + 210
	DataPayloadNotFileURL                 Code = mcdata + 211
	DataNoSuchFile                        Code = mcdata + 212
	DataGroupFDNotAllowed                 Code = mcdata + 213
	DataGroupFDNotSupported               Code = mcdata + 214
	DataTransmitQueued                    Code = mcdata + 215
	DataDispositionNotCorrelated          Code = mcdata + 216
	DataGroupSDSTooLarge                  Code = mcdata + 217
	DataOneToOneSDSTooLarge               Code = mcdata + 218
	DataGroupFileTooLarge                 Code = mcdata + 219
	DataFileTooLarge                      Code = mcdata + 220
	DataOneToOneSDSSessionNotAllowed      Code = mcdata + 221
	DataGroupSDSSessionNotAllowed         Code = mcdata + 222
	DataNoConversationOrMessageID         Code = mcdata + 223
	DataNoTransmission                    Code = mcdata + 224
	DataPreEstablishedSessionNotAllowed   Code = mcdata + 225
	DataPreEstablishedSessionNotSupported Code = mcdata + 226
	DataIPConnectivityTargetUnknown       Code = mcdata + 227
	DataTooManyServiceAccesses            Code = mcdata + 228
	DataRecipientNotAllowed               Code = mcdata + 229
	DataSenderNotAllowed                  Code = mcdata + 230
	DataInvitationDeferred                Code = mcdata + 231
	DataStoredForLater                    Code = mcdata + 232
	DataEmergencyNotAllowed               Code = mcdata + 233
	DataStorageChangeNotAllowed           Code = mcdata + 234
	DataStorageTargetUnknown              Code = mcdata + 235
	DataImminentPerilNotAllowed           Code = mcdata + 236
	DataAdhocCommunicationsNotAllowed     Code = mcdata + 237
	DataAdhocStartNotAllowed              Code = mcdata + 238
	DataAdhocNotSupported                 Code = mcdata + 239
	DataAdhocParticipantsUnknown          Code = mcdata + 240
	DataAdhocParticipationNotAllowed      Code = mcdata + 241
	DataTooManyAdhocParticipants          Code = mcdata + 242
	DataAdhocModificationNotAllowed       Code = mcdata + 243
	DataInvalidLocationTargets            Code = mcdata + 244
	DataLocationRequestNotAllowed         Code = mcdata + 245
	DataLocationConfigurationNotAllowed   Code = mcdata + 246
	DataAdhocGroupUnknown                 Code = mcdata + 247
	DataForwardedForMigration             Code = mcdata + 248
	DataOneToOneMessageTooLarge           Code = mcdata + 249
	DataMessageTargetUnknown              Code = mcdata + 250
)

var mcdataTexts = map[Code]string{
	DataServiceAccessFailed:               "service authorisation failed",
	DataTooManyAffiliations:               "too many simultaneous affiliations",
	DataIsfocusNotAssigned:                "isfocus not assigned",
	DataInvitationDeclined:                "user declined the call invitation",
	DataNoGroupDocument:                   "group document does not exist",
	DataGroupDocumentUnavailable:          "unable to retrieve group document",
	DataGroupDisabled:                     "group is disabled",
	DataNotGroupMember:                    "user is not part of the MCData group",
	DataNotAffiliated:                     "user is not affiliated to this group",
	DataMIKEYAuthenticationFailed:         "authentication of the MIKEY-SAKKE I_MESSAGE failed",
	DataNoSuchGroupCommunication:          "the indicated group communication does not exist",
	DataConferenceEventsNotAllowed:        "subscription of conference events not allowed",
	DataIntegrityCheckFailed:              "integrity protection check failed",
	DataUnableToDecrypt:                   "unable to decrypt XML content",
	DataUserUnknown:                       "user unknown to the participating function",
	DataControllingFunctionUnknown:        "unable to determine the controlling function",
	DataCalledPartyUnknown:                "unable to determine called party",
	DataGroupRegrouped:                    "group is regrouped",
	DataInfoPending:                       "SIP-INFO request pending",
	DataInvalidBodyCombination:            "invalid combinations of data received in MIME body",
	DataRegroupCreationNotAllowed:         "user not authorised to request creation of a regroup",
	DataRegroupRemovalNotAllowed:          "user not authorised to request removal of a regroup",
	DataRequiredMembersNotAffiliated:      "group call abandoned due to required group members not affiliated",
	DataNoSuchGroup:                       "the group identity indicated in the request does not exist",
	DataRegroupIDInUse:                    "group ID for regroup already in use",
	DataPreconfiguredGroupCallNotAllowed:  "call is not allowed on the preconfigured group",
	DataPreconfiguredGroupAlertNotAllowed: "alert is not allowed on the preconfigured group",
	DataAliasBindingNotAllowed:            "user not authorized to request for binding/unbinding of a functional alias with the MCData group(s) for the MCData user",
	DataAliasBindingTargetUnknown:         "unable to determine target functional alias or group for creating/removing a binding information for the MCData user",
	DataAliasBindingExists:                "MCData group binding already exists with other functional alias for the MCData user",
	DataRefusedByLocalSystem:              "service not authorized with the interconnected system",
	DataRefusedByInterconnectedSystem:     "service not authorized by the interconnected system",
	DataNoAffiliatedUsers:                 "no users are affiliated to this group",
	DataBodiesMissing:                     "expected MIME bodies not in the request",
	DataTransmitNotAllowed:                "user not authorised to transmit data",
	DataGroupTransmitNotAllowed:           "user not authorised to transmit data on this group identity",
	DataOneToOneRequestTooLarge:           "user not authorised for one-to-one MCData communications due to exceeding the maximum amount of data that can be sent in a single request",
	DataTooLargeForSignalling:             "message too large to send over signalling control plane",
	DataSDSTargetUnknown:                  "unable to determine targeted user for one-to-one SDS",
	DataFDTargetUnknown:                   "unable to determine targeted user for one-to-one FD",
	DataGroupSDSNotAllowed:                "short data service not allowed for this group",
	DataGroupSDSNotSupported:              "SDS services not supported for this group",
	DataGroupRequestTooLarge:              "user not authorised for MCData communications on this group identity due to exceeding the maximum amount of data that can be sent in a single request",
	DataOneFDMessageRequired:              "one FD SIGNALLING PAYLOAD or FD HTTP TERMINATION message only must be present in FD request",
	DataOneFileURLRequired:                "Only one File URL must be present in the FD request",
	DataPayloadNotFileURL:                 "payload for an FD request is not FILEURL",
	DataNoSuchFile:                        "file referenced by file URL does not exist",
	DataGroupFDNotAllowed:                 "file distribution not allowed for this group",
	DataGroupFDNotSupported:               "FD services not supported for this group",
	DataTransmitQueued:                    "request to transmit is queued by the server",
	DataDispositionNotCorrelated:          "unable to correlate the disposition notification",
	DataGroupSDSTooLarge:                  "user not authorised for SDS communications on this group identity due to message size",
	DataOneToOneSDSTooLarge:               "user not authorised for one-to-one SDS communications due to message size",
	DataGroupFileTooLarge:                 "user not authorised for FD communications on this group identity due to file size",
	DataFileTooLarge:                      "user not authorised for FD communications due to file size",
	DataOneToOneSDSSessionNotAllowed:      "user not authorised to initiate one-to-one SDS session",
	DataGroupSDSSessionNotAllowed:         "user not authorised to initiate group SDS session on this group identity",
	DataNoConversationOrMessageID:         "No Conversation ID or Message ID present",
	DataNoTransmission:                    "No Transmission available",
	DataPreEstablishedSessionNotAllowed:   "User not authorized to initiate pre-established session",
	DataPreEstablishedSessionNotSupported: "function not allowed due to pre-established session not supported",
	DataIPConnectivityTargetUnknown:       "unable to determine targeted user for one-to-one IP Connectivity",
	DataTooManyServiceAccesses:            "maximum number of service authorizations reached",
	DataRecipientNotAllowed:               "one-to-one MCData communication not authorised to the targeted user",
	DataSenderNotAllowed:                  "one-to-one MCData communication not authorised from this originating user",
	DataInvitationDeferred:                "user deferred the call invitation",
	DataStoredForLater:                    "communication is stored for later delivery",
	DataEmergencyNotAllowed:               "user not authorised to initiate emergency communication",
	DataStorageChangeNotAllowed:           "user not authorized to enable or disable the storage of MCData communications into the MCData message store",
	DataStorageTargetUnknown:              "unable to determine target user or group for enabling or disabling the storage of MCData communications into the MCData message store",
	DataImminentPerilNotAllowed:           "user not authorised to initiate imminent peril communication",
	DataAdhocCommunicationsNotAllowed:     "user not authorised to make adhoc group data communications",
	DataAdhocStartNotAllowed:              "user not authorised to initiate the adhoc group data communication",
	DataAdhocNotSupported:                 "the MCData system do not support adhoc group data communication",
	DataAdhocParticipantsUnknown:          "Can't determine the adhoc group participants",
	DataAdhocParticipationNotAllowed:      "user is not allowed to participate in adhoc group data communication",
	DataTooManyAdhocParticipants:          "maximum number of allowed adhoc group participants exceeded",
	DataAdhocModificationNotAllowed:       "user is not authorised to initiate modify adhoc group data communication participants",
	DataInvalidLocationTargets:            "invalid location request target client list",
	DataLocationRequestNotAllowed:         "user not authorized to request location information",
	DataLocationConfigurationNotAllowed:   "user not authorized to request location configuration changes",
	DataAdhocGroupUnknown:                 "can't determine the adhoc group",
	DataForwardedForMigration:             "communication forwarding due to migration",
	DataOneToOneMessageTooLarge:           "User not authorised for one-to-one message due to message size",
	DataMessageTargetUnknown:              "Unable to determine targeted user for one-to-one message",
}
