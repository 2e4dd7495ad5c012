package main

import (
	"regexp"
	"strings"
)

const hidden = "(hidden)"

var (
	uriPassword = regexp.MustCompile(`(?i)\b((?:sips?:|[a-z]+://)[^:@/\s<>"]*):[^:@/;?\s<>"]*@`)

	// In the challenge of an IMS core, ck and ik are the session's keys (TS 24.229 7.2A.1).
	secretParameter = regexp.MustCompile(`(?i)(\b[ci]k|token|passw(?:or)?d|secret)=(?:"[^"]*"|[^;&,\s>]*)`)

	secretName = regexp.MustCompile(`(?i)(token|passw(or)?d|secret|-key|cookie|authentication-info|authorization)$`)
)

// withoutSecrets hides the password of each URI in a text, and the parameters that name a secret.
func withoutSecrets(text string) string {
	if at := strings.LastIndexByte(text, '@'); at > 0 && strings.Count(text[:at], ":") > 1 {
		text = uriPassword.ReplaceAllString(text, "$1:"+hidden+"@")
	}
	if strings.Contains(text, "=") {
		text = secretParameter.ReplaceAllString(text, "$1="+hidden)
	}
	return text
}

// withoutKey cuts a line of SDP before the key or the password that it carries (RFC 4566 5.12,
// RFC 4567, RFC 4568 and RFC 8839).
func withoutKey(line string) string {
	for _, name := range []string{"k=", "a=key-mgmt:", "a=crypto:", "a=ice-pwd:"} {
		if strings.HasPrefix(strings.ToLower(strings.TrimSpace(line)), name) {
			return name + hidden
		}
	}
	return line
}
