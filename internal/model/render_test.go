package model

import (
	"fmt"
	"strings"
)

const (
	sdpType      = "application/sdp"
	infoType     = "application/vnd.3gpp.mcptt-info+xml"
	listType     = "application/resource-lists+xml"
	locationType = "application/vnd.3gpp.mcptt-location-info+xml"

	listID = "targets@ue.example"
)

type part struct{ mediaType, id, body string }

// request returns the scenario's request as wire text.
func (s scenario) request() string {
	method := "INVITE"
	if s.Refer {
		method = "REFER"
	}
	contact := "<sip:peer@192.0.2.7>"
	if s.Focus {
		contact += ";isfocus"
	}
	// From and P-Preferred-Identity always claim the bound user, and must not count.
	lines := []string{
		method + " " + serverPSI + " SIP/2.0",
		"Via: SIP/2.0/UDP 192.0.2.7;branch=z9hG4bKmodel",
		"From: <" + userPublic + ">;tag=1",
		"To: <" + serverPSI + ">",
		"Call-ID: model",
		"CSeq: 1 " + method,
		"Contact: " + contact,
		"P-Preferred-Identity: <" + userPublic + ">",
	}
	add := func(name string, values ...string) {
		for _, value := range values {
			if value != "" {
				lines = append(lines, name+": "+value)
			}
		}
	}
	for _, uri := range s.Asserted {
		add("P-Asserted-Identity", "<"+uri+">")
	}
	add("Resource-Priority", s.Priority...)
	if s.RequirePriority {
		add("Require", "resource-priority")
	}
	add("Refer-Sub", s.ReferSub)
	if s.NoReferSubIn != "" {
		add(s.NoReferSubIn, "timer, norefersub")
	}

	var parts []part
	uris := s.Targets
	if s.Refer {
		uris = s.entries()
		switch s.List {
		case "direct":
			add("Refer-To", "<"+uris[0]+">")
		case "wrong cid":
			add("Refer-To", "<cid:other@ue.example>")
		default:
			add("Refer-To", "<cid:"+listID+">")
		}
	} else {
		add("Answer-Mode", s.AnswerMode...)
		add("Priv-Answer-Mode", s.PrivAnswerMode...)
		parts = s.callParts(s.Info)
	}
	if s.List != "none" && s.List != "direct" {
		parts = append(parts, part{listType, listID, listXML(s.List, uris)})
	}
	if !s.LocationInEntry {
		parts = append(parts, s.locationParts()...)
	}

	whole := join("outer", parts)
	add("Content-Type", whole.mediaType)
	if whole.id != "" {
		add("Content-ID", "<"+whole.id+">")
	}
	add("Content-Length", fmt.Sprint(len(whole.body)))
	return strings.Join(lines, "\r\n") + "\r\n\r\n" + whole.body
}

// entries returns a REFER's targets, each with a request in its URI headers.
func (s scenario) entries() (uris []string) {
	for i, uri := range s.Targets {
		in := s.Info
		if i == len(s.Targets)-1 {
			switch s.Odd {
			case "kind":
				in.Kind = private
			case "alias":
				in.Alias = "sip:stranger@fa.example"
			case "emergency":
				in.Emergency = fmt.Sprint(!isTrue(in.Emergency))
			case "peril":
				in.Peril = fmt.Sprint(!isTrue(in.Peril))
			case "bye":
				uri = "sip:call-7@mc.example;method=BYE"
			}
		}
		parts := s.callParts(in)
		if s.LocationInEntry {
			parts = append(parts, s.locationParts()...)
		}
		whole := join("inner", parts)

		// The first two are the client's own words, which nobody has checked.
		headers := []string{"Resource-Priority=mcpttq.1", "P-Asserted-Identity=" + escape("<sip:chief@ims.example>")}
		for _, value := range s.AnswerMode {
			headers = append(headers, "Answer-Mode="+escape(value))
		}
		for _, value := range s.PrivAnswerMode {
			headers = append(headers, "Priv-Answer-Mode="+escape(value))
		}
		headers = append(headers, "Content-Type="+escape(whole.mediaType), "body="+escape(whole.body))
		separator := "?"
		if strings.Contains(uri, "?") {
			separator = "&"
		}
		uris = append(uris, uri+separator+strings.Join(headers, "&"))
	}
	return uris
}

func (s scenario) callParts(in info) (parts []part) {
	if s.Offer != nil {
		parts = append(parts, part{sdpType, "", s.Offer.sdp("request")})
	}
	return append(parts, part{infoType, "", in.xml()})
}

func (s scenario) locationParts() []part {
	switch s.Location {
	case "report":
		return []part{{locationType, "", reportXML("own")}}
	case "old type":
		return []part{{"application/vnd.3gpp.location-info+xml", "", reportXML("own")}}
	case "no report":
		return []part{{locationType, "", locationXML(`<Request RequestId="1"/>`)}}
	case "broken":
		return []part{{locationType, "", locationXML("<Report>")}}
	}
	return nil
}

// join returns no part, the only one, or a multipart of them all.
func join(boundary string, parts []part) part {
	switch len(parts) {
	case 0:
		return part{}
	case 1:
		return parts[0]
	}
	body := ""
	for _, p := range parts {
		body += "--" + boundary + "\r\nContent-Type: " + p.mediaType + "\r\n"
		if p.id != "" {
			body += "Content-ID: <" + p.id + ">\r\n"
		}
		body += "\r\n" + p.body + "\r\n"
	}
	return part{"multipart/mixed;boundary=" + boundary, "", body + "--" + boundary + "--\r\n"}
}

// escape percent-encodes what RFC 3261 25.1 does not allow in a URI header.
func escape(s string) string {
	const hex = "0123456789ABCDEF"
	var out []byte
	for _, c := range []byte(s) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("-_./:+", c) >= 0 {
			out = append(out, c)
		} else {
			out = append(out, '%', hex[c>>4], hex[c&15])
		}
	}
	return string(out)
}

// sdp returns the offer, with a session name by which it can be recognised.
func (o offer) sdp(name string) string {
	text := "v=0\r\no=- 1 1 IN IP4 192.0.2.7\r\ns=" + name + "\r\nc=IN IP4 192.0.2.7\r\nt=0 0\r\n"
	if o.Audio != "" {
		stream := "audio 4000 RTP/AVP 0 97"
		switch o.Flaw {
		case "port 0":
			stream = "audio 0 RTP/AVP 0 97"
		case "unlisted":
			stream = "audio 4000 RTP/AVP 0 9"
		case "video":
			stream = "video 4000 RTP/AVP 97"
		}
		text += "m=" + stream + "\r\na=rtpmap:97 " + o.Audio + "\r\n"
	}
	text += "m=application 4002 udp MCPTT\r\n"
	if o.Floor != "" {
		text += "a=fmtp:MCPTT " + o.Floor + "\r\n"
	}
	return text
}

// element returns "" for empty content.
func element(name, content string) string {
	if content == "" {
		return ""
	}
	return "<" + name + ">" + content + "</" + name + ">"
}

func (in info) xml() string {
	wrapped := func(name, child, value string) string {
		if value == "" {
			return ""
		}
		return "<" + name + ` type="Normal">` + element(child, value) + "</" + name + ">"
	}
	params := ""
	if in.Token {
		params += wrapped("mcptt-access-token", "mcpttString", "open-sesame")
	}
	params += element("session-type", in.Kind) +
		wrapped("mcptt-request-uri", "mcpttURI", in.RequestURI) +
		wrapped("mcptt-calling-user-id", "mcpttURI", in.CallingUser) +
		wrapped("emergency-ind", "mcpttBoolean", in.Emergency) +
		wrapped("imminentperil-ind", "mcpttBoolean", in.Peril)
	if in.GroupKeys {
		params += `<MKFC-GKTPs><GKTP xmlns="urn:3gpp:ns:mcpttGKTP:1.0">00</GKTP></MKFC-GKTPs>`
	}
	params += element("anyExt", wrapped("functional-alias-URI", "mcpttURI", in.Alias)+
		element("call-to-functional-alias-ind", in.ToAlias)+
		wrapped("called-functional-alias-URI", "mcpttURI", in.CalledAlias))
	return `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + params + "</mcptt-Params></mcpttinfo>"
}

func listXML(shape string, uris []string) string {
	entries := ""
	for i, uri := range uris {
		entry := `<entry uri="` + strings.ReplaceAll(uri, "&", "&amp;") + `"/>`
		if shape == "nested" && i%2 == 0 {
			entry = element("list", entry)
		}
		entries += entry
	}
	switch shape {
	case "entry-ref":
		entries += `<entry-ref ref="users/ida/index"/>`
	case "external":
		entries += `<list><external anchor="https://xcap.example/ida"/></list>`
	}
	return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>` + entries + "</list></resource-lists>"
}

func locationXML(content string) string {
	return `<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">` + content + "</location-info>"
}

func reportXML(id string) string {
	return locationXML(`<Report ReportID="` + id + `" ReportType="NonEmergency"><CurrentLocation/></Report>`)
}

// xml returns the profile as a document of TS 24.484.
func (p userProfile) xml() string {
	each := func(name string, uris []string) (text string) {
		for _, uri := range uris {
			text += element(name, element("uri-entry", uri))
		}
		return text
	}
	limit := func(name string, n int) string {
		if n < 0 {
			return ""
		}
		return element(name, fmt.Sprint(n))
	}

	calls := each("PrivateCallURI", p.CallList)
	if p.ProSe {
		calls += element("PrivateCallProSeUser", element("DiscoveryGroupID", "010203")+element("User-Info-ID", "010203040506"))
	}
	calls = "<PrivateCallList>" + calls + "</PrivateCallList>"
	incoming, n6 := each("PrivateCallURI", p.IncomingList), limit("MaxSimultaneousCallsN6", p.N6)
	if p.OldShape {
		calls, incoming, n6 = each("entry", p.CallList), each("entry", p.IncomingList), limit("MaxCalls", p.N6)
	}

	aliases := ""
	for _, a := range p.Aliases {
		aliases += element("entry", element("uri-entry", a.URI)+element("anyExt",
			element("ListOfAllowedFAsToCall", each("entry", a.ToCall))+
				element("ListOfAllowedFAsToBeCalledFrom", each("entry", a.CalledFrom))))
	}
	rights := ""
	for _, right := range p.Granted {
		rights += element(right, "true")
	}
	for _, right := range p.Denied {
		rights += element(right, "false")
	}

	return `<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy" XUI-URI="` +
		userID + `" user-profile-index="1">` +
		element("Status", fmt.Sprint(!p.Disabled)) +
		element("Common",
			element("PrivateCall", calls+element("EmergencyCall", element("MCPTTPrivateRecipient", p.Recipient.xml())))+
				element("MCPTT-group-call", n6+
					element("EmergencyCall", element("MCPTTGroupInitiation", p.EmergencyGroup.xml()))+
					element("ImminentPerilCall", element("MCPTTGroupInitiation", p.PerilGroup.xml())))) +
		element("OnNetwork", limit("MaxAffiliationsN2", p.N2)+
			element("anyExt", element("IncomingPrivateCallList", incoming)+element("FunctionalAliasList", aliases))) +
		`<cp:ruleset><cp:rule id="all"><cp:actions>` + rights + "</cp:actions></cp:rule></cp:ruleset></mcptt-user-profile>"
}

func (p pin) xml() string {
	if p.Use == "" {
		return ""
	}
	return `<entry entry-info="` + p.Use + `">` + element("uri-entry", p.URI) + "</entry>"
}
