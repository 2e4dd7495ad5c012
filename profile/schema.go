package profile

import "github.com/mcx/mcx/internal/sipsyntax"

const commonPolicy = "urn:ietf:params:xml:ns:common-policy"

// A schema says where the items of one service's profile stand.
type schema struct {
	namespace, root string
	rules           map[string]*rule // by name, in lower case
}

// A rule says how the elements of one name are read. With neither function, an
// element only holds others, or is read with its parent.
type rule struct {
	name    string
	parents []string // where the schema has it

	// restrict reads an element, with all that is in it, wherever it stands and
	// however it is spelt.
	restrict func(*reader, element)

	// grant reads an element that is exactly as the schema has it.
	grant func(*reader, element)

	lenient bool // see element
	role    role
}

// A role is what an element is to a list that holds it.
type role uint8

const (
	listEntry       role = iota + 1 // it holds a party's URI, or is one
	offNetworkEntry                 // it names a party that matches nobody here
	noEntry                         // it holds URIs that are no parties, such as a key server's
)

const rootName = "(root)"

var (
	inRoot    = []string{rootName}
	inSection = []string{"Common", "OnNetwork"} // releases disagree on which of the two holds what

	unknown   = &rule{}
	anyExt    = &rule{name: "anyExt"}
	entryRule = &rule{name: "entry", role: listEntry}
	uriEntry  = &rule{name: "uri-entry", role: listEntry}
)

// newSchema adds the rules that both services have.
func newSchema(namespace, root string, rules ...*rule) *schema {
	rules = append(rules, anyExt, entryRule, uriEntry,
		&rule{name: "Common", parents: inRoot},
		&rule{name: "OnNetwork", parents: inRoot},
		&rule{name: "OffNetwork"},
		&rule{name: "actions"},
		&rule{name: "Status", parents: inRoot, restrict: (*reader).readStatus},
		&rule{name: "Pre-selected-indication", parents: inRoot, grant: func(r *reader, _ element) { r.p.PreSelected = true }},
		&rule{name: "MissionCriticalOrganization", parents: inSection, grant: (*reader).readOrganization},
		&rule{name: "MaxAffiliationsN2", parents: inSection, restrict: func(r *reader, e element) { r.limit(&r.p.MaxAffiliations, e) }},
		&rule{name: "user-max-simultaneous-authorizations", parents: inSection, lenient: true, restrict: func(r *reader, e element) { r.limit(&r.p.MaxLogIns, e) }},
		&rule{name: "ImplicitAffiliations", parents: inSection, grant: func(r *reader, e element) { r.affiliations = r.appendListed(r.affiliations, e) }},
		&rule{name: "FunctionalAliasList", parents: inSection, restrict: (*reader).aliasList},
	)
	s := &schema{namespace, root, make(map[string]*rule, len(rules))}
	for _, rule := range rules {
		s.rules[sipsyntax.Lower(rule.name)] = rule
	}
	return s
}

// lookUp finds the rule of a name in any letter case.
func (s *schema) lookUp(local string) *rule {
	switch local { // these are most of a long profile
	case "entry":
		return entryRule
	case "uri-entry":
		return uriEntry
	case "anyExt":
		return anyExt
	}
	var lower [64]byte
	if len(local) > len(lower) {
		return unknown
	}
	for i := range len(local) {
		lower[i] = local[i]
		if 'A' <= local[i] && local[i] <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	if rule := s.rules[string(lower[:len(local)])]; rule != nil {
		return rule
	}
	return unknown
}

// The names that more than one file needs.
const (
	privateCallName     = "PrivateCall"
	privateCallListName = "PrivateCallList"
	groupCallName       = "MCPTT-group-call"
	recipientName       = "MCPTTPrivateRecipient"
	initiationName      = "MCPTTGroupInitiation"
	toCallName          = "ListOfAllowedFAsToCall"
	calledFromName      = "ListOfAllowedFAsToBeCalledFrom"
)

var (
	inPrivateCall = []string{privateCallName}
	inGroupCall   = []string{groupCallName}
	inEitherCall  = []string{privateCallName, groupCallName}
)

var mcptt = newSchema("urn:3gpp:mcptt:user-profile:1.0", "mcptt-user-profile",
	&rule{name: "MCPTTUserID", parents: inSection, grant: (*reader).readUser},
	&rule{name: "MCPTTGroupInfo", parents: inSection, grant: func(r *reader, e element) { r.groups = r.appendListed(r.groups, e) }},

	&rule{name: privateCallName, parents: inSection, restrict: (*reader).privateCall},
	&rule{name: privateCallListName, parents: inPrivateCall, restrict: (*reader).outgoingList},
	&rule{name: "PrivateCallURI", parents: inPrivateCall, role: listEntry, restrict: (*reader).outgoingEntry},
	&rule{name: "PrivateCallProSeUser", parents: inPrivateCall, role: offNetworkEntry, restrict: (*reader).outgoingEntry},
	&rule{name: "PrivateCallKMSURI", role: noEntry},
	&rule{name: "IncomingPrivateCallList", parents: inSection, restrict: (*reader).incomingList},
	&rule{name: toCallName, restrict: func(r *reader, e element) { r.list(&r.anyToCall, e) }},
	&rule{name: calledFromName, restrict: func(r *reader, e element) { r.list(&r.anyCalledFrom, e) }},

	&rule{name: groupCallName, parents: inSection},
	&rule{name: "MaxSimultaneousCallsN6", parents: inGroupCall, restrict: func(r *reader, e element) { r.limit(&r.p.MaxGroupCalls, e) }},
	&rule{name: "MaxCalls", parents: inEitherCall, restrict: (*reader).maxCalls},

	&rule{name: "EmergencyCall", parents: inEitherCall, restrict: (*reader).emergencyCall},
	&rule{name: recipientName, restrict: func(r *reader, e element) { r.target(e, "", &r.recipient, nil) }},
	&rule{name: initiationName, restrict: func(r *reader, e element) { r.target(e, "", &r.emergency, nil) }},
	&rule{name: "ImminentPerilCall", parents: inGroupCall, restrict: func(r *reader, e element) { r.target(e, "", &r.peril, nil) }},
	&rule{name: "EmergencyAlert", parents: inEitherCall, lenient: true, restrict: (*reader).emergencyAlert},
	&rule{name: "PrivateEmergencyAlert", parents: inSection, lenient: true, restrict: func(r *reader, e element) { r.target(e, "", &r.privateAlert, nil) }},

	settingRule(selectionList), settingRule(transferUsers), settingRule(transferAliases),
	settingRule(forwardingOn), settingRule(forwardingTarget), settingRule(forwardingToAlias),
	settingRule(forwardingCondition), settingRule(forwardingTimeout),
)

var mcdata = newSchema("urn:3gpp:ns:mcdata:user-profile:1.0", "mcdata-user-profile",
	&rule{name: "MCDataUserID", parents: inSection, grant: (*reader).readUser},
	&rule{name: "MCDataGroupInfo", parents: inSection, grant: func(r *reader, e element) { r.groups = r.appendListed(r.groups, e) }},
	&rule{name: "MCData-Group-ID", role: listEntry},

	&rule{name: "One-to-One-Communication", parents: inSection, restrict: (*reader).outgoingList},
	&rule{name: "IncomingOne-to-OneCommunicationList", parents: inSection, restrict: (*reader).incomingList},
	&rule{name: "One-to-One-CommunicationListEntry", role: listEntry, restrict: (*reader).outgoingEntry},
	&rule{name: "MCData-ID", role: listEntry},
	&rule{name: "ProSeUserID-entry", role: offNetworkEntry},
	&rule{name: "MCData-ID-KMSURI", role: noEntry},
	&rule{name: "EmergencyCall", role: noEntry},

	&rule{name: "TxRxControl", parents: inSection},
	&rule{name: "MaxData1To1", parents: []string{"TxRxControl"}, restrict: func(r *reader, e element) { r.limit(&r.maxSize, e) }},
)
