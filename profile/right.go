package profile

// A Right is the name of an element in a profile's ruleset. The set is open:
// Right("allow-regroup") works as well as a constant.
type Right string

// The rights that the procedures ask for.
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
