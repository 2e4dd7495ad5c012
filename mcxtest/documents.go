package mcxtest

import (
	"fmt"
	"html"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/profile"
)

// The SDP of speech in AMR-WB with floor control. Only TalkingOffer asks for the
// floor at once.
const (
	Offer        = "v=0\r\no=offerer" + sdpRest + "\r\n"
	TalkingOffer = "v=0\r\no=offerer" + sdpRest + ";mc_implicit_request\r\n"
	Answer       = "v=0\r\no=answerer" + sdpRest + "\r\n"

	sdpRest = " 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
		"m=audio 40000 RTP/AVP 99\r\ni=speech\r\na=rtpmap:99 AMR-WB/16000/1\r\n" +
		"m=application 40002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing"
)

const policySpace = `xmlns:cp="urn:ietf:params:xml:ns:common-policy"`

// ProfileDocument returns an MCPTT user profile that grants these rights and has no
// list or limit, as a directory file names it.
func ProfileDocument(rights ...profile.Right) []byte {
	return profileDocument("mcptt-user-profile", "urn:3gpp:mcptt:user-profile:1.0", rights)
}

// DataProfileDocument is [ProfileDocument] for MCData.
func DataProfileDocument(rights ...profile.Right) []byte {
	return profileDocument("mcdata-user-profile", "urn:3gpp:ns:mcdata:user-profile:1.0", rights)
}

func profileDocument(root, namespace string, rights []profile.Right) []byte {
	return fmt.Appendf(nil, `<%s xmlns="%s" %s user-profile-index="1">`+
		`<cp:ruleset><cp:rule id="rights"><cp:actions>%s</cp:actions></cp:rule></cp:ruleset></%[1]s>`,
		root, namespace, policySpace, granted(rights...))
}

// GroupDocument returns the document of a prearranged speech group. Each member may
// start and join its calls, and declare an emergency, an imminent peril or an alert.
func GroupDocument(id identity.URI, members ...identity.URI) []byte {
	var entries strings.Builder
	for _, member := range members {
		entries.WriteString(`<entry uri="` + html.EscapeString(string(member)) + `"/>`)
	}
	return fmt.Appendf(nil, `<group xmlns="urn:oma:xml:poc:list-service" %s
 xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0" xmlns:oxe="urn:oma:xml:xdm:extensions">
<list-service uri="%s">
<list>%s</list>
<cp:ruleset><cp:rule id="members"><cp:conditions><is-list-member/></cp:conditions><cp:actions>%s</cp:actions></cp:rule></cp:ruleset>
<gi:on-network-invite-members>true</gi:on-network-invite-members>
<oxe:supported-services><oxe:service enabler="%s"><oxe:group-media><gi:mcptt-speech/></oxe:group-media></oxe:service></oxe:supported-services>
</list-service>
</group>`, policySpace, html.EscapeString(string(id)), &entries,
		granted("allow-initiate-conference", "join-handling", "gi:allow-MCPTT-emergency-call",
			"gi:allow-imminent-peril-call", "gi:allow-MCPTT-emergency-alert"), icsiPrefix+mcptt)
}

func granted[Name ~string](names ...Name) string {
	var elements strings.Builder
	for _, name := range names {
		fmt.Fprintf(&elements, "<%s>true</%[1]s>", html.EscapeString(string(name)))
	}
	return elements.String()
}
