package sip

import (
	"crypto/sha256"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

const maxForwards = 70

// TagOf returns the tag of a From or a To.
func TagOf(address string) string {
	_, params, _ := sipsyntax.Address(address)
	tag, _ := sipsyntax.Param(params, "tag")
	return tag
}

// URIOf returns the URI of the first address in a header's value, or "".
func URIOf(addresses string) identity.URI {
	first, _, _ := sipsyntax.Cut(addresses, ',')
	uri, _, _ := sipsyntax.Address(first)
	if !strings.Contains(uri, ":") || strings.ContainsAny(uri, "<>\" \t") {
		return ""
	}
	uri, _ = sipsyntax.CutHeaders(uri)
	return identity.URI(strings.Clone(uri))
}

// sequenceOf reads CSeq. The method is empty if the header is broken.
func sequenceOf(msg *sipmsg.Message) (uint32, sipmsg.Method) {
	return readSequence(msg.Header.Get("CSeq"))
}

func readSequence(value string) (uint32, sipmsg.Method) {
	space := strings.IndexAny(value, " \t")
	if space < 0 {
		return 0, ""
	}
	number, err := strconv.ParseUint(value[:space], 10, 32)
	if err != nil {
		return 0, ""
	}
	return uint32(number), sipmsg.Method(sipsyntax.Trim(value[space:]))
}

func formatSequence(number uint32, method sipmsg.Method) string {
	return strconv.FormatUint(uint64(number), 10) + " " + string(method)
}

// TopVia returns the host and port in a message's first Via, and its branch.
func TopVia(msg *sipmsg.Message) (sentBy, branch string) {
	via, _, _ := sipsyntax.Cut(msg.Header.Get("Via"), ',')
	sentBy, params, _ := strings.Cut(via, ";")
	branch, _ = sipsyntax.Param(params, "branch")
	sentBy = sipsyntax.Trim(sentBy[strings.LastIndexByte(sentBy, '/')+1:]) // from the transport on
	return sipsyntax.Trim(sentBy[strings.IndexAny(sentBy, " \t")+1:]), branch
}

// EventType returns the package in a request's Event, in lower case.
func EventType(msg *sipmsg.Message) string {
	event, _, _ := strings.Cut(msg.Header.Get("Event"), ";")
	return sipsyntax.Lower(sipsyntax.Trim(event))
}

// eventOf returns what tells a subscription from another in its dialog (RFC 6665 8.2.1).
func eventOf(msg *sipmsg.Message) string {
	if id, _ := sipsyntax.Param(msg.Header.Get("Event"), "id"); id != "" && sipsyntax.Token.Has(id) {
		return EventType(msg) + ";id=" + id
	}
	return strings.Clone(EventType(msg))
}

func terminates(notify *sipmsg.Message) bool {
	state, _, _ := strings.Cut(notify.Header.Get("Subscription-State"), ";")
	return sipsyntax.EqualFold(sipsyntax.Trim(state), "terminated")
}

// forwardsLeft reads Max-Forwards. A larger value than ours counts as ours, so that
// a loop ends as soon.
func forwardsLeft(msg *sipmsg.Message) int {
	left, err := strconv.ParseUint(msg.Header.Get("Max-Forwards"), 10, 8)
	if err != nil {
		return maxForwards
	}
	return min(int(left), maxForwards)
}

// RefreshesTarget reports whether a request, and the success of it, has a Contact
// (RFC 3261 12.2).
func RefreshesTarget(m sipmsg.Method) bool {
	return m == sipmsg.INVITE || m == sipmsg.UPDATE || m == sipmsg.SUBSCRIBE || m == sipmsg.NOTIFY || m == sipmsg.REFER
}

// A transactionKey finds the transaction of a request that arrives (RFC 3261
// 17.2.3). It is a digest, since many are kept, and must not keep their messages.
type transactionKey [16]byte

func transactionKeyOf(side Side, msg *sipmsg.Message, method sipmsg.Method) transactionKey {
	sentBy, branch := TopVia(msg)
	return digestOf(side, msg, string(method), sentBy, branch)
}

// pathKeyOf is the same for the copies of a request that have come by different paths.
func pathKeyOf(side Side, msg *sipmsg.Message) transactionKey {
	return digestOf(side, msg, string(msg.Method), TagOf(msg.Header.Get("From")))
}

func digestOf(side Side, msg *sipmsg.Message, parts ...string) transactionKey {
	number, _ := sequenceOf(msg)
	text := strconv.AppendUint(make([]byte, 0, 256), uint64(number), 10)
	text = append(append(append(text, side...), '\n'), msg.Header.Get("Call-ID")...)
	for _, part := range parts {
		text = append(append(text, '\n'), part...)
	}
	digest := sha256.Sum256(text)
	return transactionKey(digest[:])
}

// A branchKey finds the transaction of a request that we sent (RFC 3261 17.1.3).
type branchKey struct {
	branch string
	method sipmsg.Method
}

func branchKeyOf(msg *sipmsg.Message) branchKey {
	_, branch := TopVia(msg)
	_, method := sequenceOf(msg)
	return branchKey{branch, method}
}
