package model

import "slices"

// The session types.
const (
	private       = "private"
	firstToAnswer = "first-to-answer"
	prearranged   = "prearranged"
	chat          = "chat"
)

// The rights, as a profile spells them.
const (
	mayCall           = "allow-private-call"
	mayCallAnyone     = "allow-private-call-to-any-user"
	mayBeCalled       = "allow-private-call-participation"
	mayHearAnyone     = "allow-to-receive-private-call-from-any-user"
	mayAskAuto        = "allow-automatic-commencement"
	mayAskManual      = "allow-manual-commencement"
	mayForceAuto      = "allow-force-auto-answer"
	mayCallFirst      = "allow-request-first-to-answer-call"
	mayEmergencyCall  = "allow-emergency-private-call"
	mayEmergencyGroup = "allow-emergency-group-call"
	mayPeril          = "allow-imminent-peril-call"
	mayLocate         = "allow-location-info-when-talking"
)

// The user whom the server serves, and the servers.
const (
	userID      = "sip:ida@mc.example"
	userPublic  = "sip:ida@ims.example"
	serverPSI   = "sip:participating@mc.example"
	controlling = "sip:controlling@mc.example"
)

// A scenario is a request and all that the server knows when it arrives.
type scenario struct {
	Terminating bool
	Refer       bool

	Asserted []string // P-Asserted-Identity
	Focus    bool
	Info     info

	// Targets are the entries of the resource list.
	Targets []string
	List    string // "flat", "nested", "none", "entry-ref", "external"; in a REFER also "wrong cid", "direct"
	Odd     string // how a REFER's last entry differs: "", "kind", "alias", "emergency", "peril", "bye"

	AnswerMode      []string
	PrivAnswerMode  []string
	Priority        []string
	RequirePriority bool
	ReferSub        string
	NoReferSubIn    string // the header that has the option tag, or ""

	Offer           *offer
	Location        string // "", "report", "old type", "no report", "broken"
	LocationInEntry bool

	Profile *userProfile
	Facts   facts
	Policy  policy
}

// An info is an mcptt-info body. The empty string is an absent element.
type info struct {
	Kind        string
	RequestURI  string
	CallingUser string
	Emergency   string
	Peril       string
	Alias       string
	CalledAlias string
	ToAlias     string
	Token       bool
	GroupKeys   bool
}

type offer struct {
	Audio string // the codec, or "" for no audio stream
	Flaw  string // "", "port 0", "unlisted", "video"
	Floor string // the fmtp of floor control
}

type userProfile struct {
	Disabled     bool
	OldShape     bool
	Granted      []string
	Denied       []string
	CallList     []string
	ProSe        bool // the call list has an off-network entry too
	IncomingList []string
	Aliases      []alias
	N2, N6       int // negative is absent

	Recipient, EmergencyGroup, PerilGroup pin
}

type alias struct {
	URI        string
	ToCall     []string
	CalledFrom []string
}

type pin struct{ URI, Use string }

type facts struct {
	Overloaded bool
	Bound      bool
	Expires    bool
	SecondsTo  int // until the binding expires
	Routed     bool

	Affiliations      []string
	GroupCalls        int
	ActiveAliases     []string
	ChatBarred        bool
	PrearrangedBarred bool
	SessionFloor      string
	SessionPriority   string
	StoredLocation    bool
	Setting           string
}

type policy struct {
	NoPriorityException bool
	StrictFirstToAnswer bool
	Codecs              []string
	Priorities          []string
}

// Each row has the spellings of one identity (RFC 3261 19.1.4, RFC 3966 4). A
// table states what is equal without being a second parser of URIs.
var (
	people = [][]string{
		{"sip:bo@mc.example", "SIP:bo@MC.Example", "sip:%62o@mc.example", "sip:bo@mc.example;lr", "sip:bo@mc.example;method=INVITE", "sip:bo@mc.example?Subject=hi"},
		{"sip:cy@mc.example", "sip:c%79@mc.EXAMPLE", "sip:cy@mc.example;x=1"},
		{"tel:+15550100", "tel:+1-555-0100", "TEL:+1(555)01.00"},
		{"sip:Bo@mc.example", "sip:%42o@mc.example"},
		{"sip:bo@mc.example:5060"},
		{"sips:bo@mc.example"},
		{"sip:bo@mc.example;transport=tcp", "sip:bo@mc.example;lr;Transport=TCP"},
		{"tel:+15550100;ext=7"},
	}
	groups = [][]string{
		{"sip:north@mc.example", "sip:north@MC.EXAMPLE", "sip:n%6Frth@mc.example;lr"},
		{"sip:south@mc.example", "Sip:south@mc.example"},
		{"sip:North@mc.example"},
		{"sip:east@mc.example"},
	}
	roles = [][]string{
		{"sip:driver@fa.example", "sip:driver@FA.example", "sip:%64river@fa.example"},
		{"sip:guard@fa.example", "sip:guard@fa.example;lr"},
		{"sip:Driver@fa.example"},
	}
	everyone = slices.Concat(people, groups, roles)

	badURIs = []string{"mailto:bo@mc.example", "bo", "sip:", "https://mc.example/bo"}
)

// who returns the first spelling of an identity, and any other text as it is.
func who(uri string) string {
	for _, spellings := range everyone {
		if slices.Contains(spellings, uri) {
			return spellings[0]
		}
	}
	return uri
}
