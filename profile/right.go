package profile

// A Right is the name of an element in a profile's ruleset. The set is open:
// Right("allow-regroup") works as well as a constant.
type Right string

// The rights of calls.
const (
	PrivateCall              Right = "allow-private-call"
	PrivateCallToAnyUser     Right = "allow-private-call-to-any-user"
	PrivateCallFromAnyUser   Right = "allow-to-receive-private-call-from-any-user"
	PrivateCallParticipation Right = "allow-private-call-participation" // to be called at all; many profiles lack it
	AutomaticCommencement    Right = "allow-automatic-commencement"
	ManualCommencement       Right = "allow-manual-commencement"
	ForceAutoAnswer          Right = "allow-force-auto-answer"
	FirstToAnswerCall        Right = "allow-request-first-to-answer-call"
	EmergencyPrivateCall     Right = "allow-emergency-private-call"
	EmergencyGroupCall       Right = "allow-emergency-group-call"
	ImminentPerilCall        Right = "allow-imminent-peril-call"
	LocationWhenTalking      Right = "allow-location-info-when-talking"
)

// The rights of emergencies and alerts, beside those of making such calls.
const (
	ActivateEmergencyAlert Right = "allow-activate-emergency-alert"
	CancelEmergencyAlert   Right = "allow-cancel-emergency-alert" // also another user's
	CancelGroupEmergency   Right = "allow-cancel-group-emergency"
	CancelPrivateEmergency Right = "allow-cancel-private-emergency-call"
	CancelImminentPeril    Right = "allow-cancel-imminent-peril"
)

// The rights over other users' affiliations and functional aliases.
const (
	AffiliateOtherUsers   Right = "allow-request-to-affiliate-other-users"
	QueryAliasOfOtherUser Right = "allow-query-functional-alias-other-user"
	TakeOverAlias         Right = "allow-takeover-functional-alias-other-user"
)

// The rights of a dispatcher's services.
const (
	RequestCallBack        Right = "allow-request-private-call-call-back"
	CancelCallBack         Right = "allow-cancel-private-call-call-back"
	RemoteGroupCall        Right = "allow-request-remote-init-group-call"   // to make another radio call a group
	RemotePrivateCall      Right = "allow-request-remote-init-private-call" // to make it call a user
	CallTransfer           Right = "allow-call-transfer"
	CallTransferToAnyUser  Right = "allow-call-transfer-to-any-user"
	CallForwarding         Right = "allow-call-forwarding"
	ForwardManualInput     Right = "allow-call-forward-manual-input"                   // to forward a call while it rings
	RemoteAmbientListening Right = "allow-request-remote-initiated-ambient-listening"  // to hear another user unnoticed
	LocalAmbientListening  Right = "allow-request-locally-initiated-ambient-listening" // to be heard so
)

// The rights that only an MCData profile has.
const (
	TransmitData        Right = "allow-transmit-data" // to send to one user
	OneToOneFromAnyUser Right = "allow-one-to-one-communication-from-any-user"
)

// Rights says of each right that a profile names whether it is true. The nil
// Rights grant nothing.
type Rights map[Right]bool

// Grant returns Rights in which these are true.
func Grant(rights ...Right) Rights {
	granted := make(Rights, len(rights))
	for _, right := range rights {
		granted[right] = true
	}
	return granted
}
