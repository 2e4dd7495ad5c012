package group

import (
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/xmltree"
)

// An Action is something that a rule allows or denies. Join several with |.
type Action uint16

// The actions.
const (
	InitiateCall       Action = 1 << iota // start a prearranged call
	JoinCall                              // join a call that is running
	EmergencyCall                         // make an MCPTT emergency call
	ImminentPerilCall                     // make an MCPTT imminent peril call
	EmergencyAlert                        // raise an MCPTT emergency alert
	TransmitData                          // send short data and files
	DataEmergencyAlert                    // raise an MCData emergency alert

	allActions Action = 1<<iota - 1
)

// actionNames has the element of each action, in the order of their bits.
var actionNames = [...]xmltree.Name{
	{Space: listService, Local: "allow-initiate-conference"},
	{Space: listService, Local: "join-handling"},
	{Space: groupInfo, Local: "allow-MCPTT-emergency-call"},
	{Space: groupInfo, Local: "allow-imminent-peril-call"},
	{Space: groupInfo, Local: "allow-MCPTT-emergency-alert"},
	{Space: groupInfo, Local: "mcdata-allow-transmit-data-in-this-group"},
	{Space: groupInfo, Local: "mcdata-allow-emergency-alert"},
}

// String returns the names of the actions' elements, joined by "|".
func (a Action) String() string {
	return bitNames(uint(a), len(actionNames), func(i int) string { return actionNames[i].Local })
}

// bitNames joins the names of the set bits. Those past the known ones stand as a number.
func bitNames(bits uint, known int, name func(i int) string) string {
	var names []string
	for i := range known {
		if bits&(1<<i) != 0 {
			names = append(names, name(i))
		}
	}
	if rest := bits >> known << known; rest != 0 {
		names = append(names, "0x"+strconv.FormatUint(uint64(rest), 16))
	}
	if names == nil {
		return "none"
	}
	return strings.Join(names, "|")
}
