package memhost

import (
	"crypto/sha256"
	"strconv"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

const (
	maxForwards = 70

	allowedMethods = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, REFER, MESSAGE, PUBLISH, SUBSCRIBE, NOTIFY, REGISTER, OPTIONS"
)

// optionTags are the SIP extensions that a request may require, beside those of the procedures.
var optionTags = []decide.OptionTag{"pref", "path"}

var supportedTags = strings.Join(engine.OptionTags, ", ") + ", pref, path"

// tagOf returns the tag of a From or a To.
func tagOf(address string) string {
	_, params, _ := sipsyntax.Address(address)
	tag, _ := sipsyntax.Param(params, "tag")
	return tag
}

// uriOf returns the URI of the first address in a header's value, or "".
func uriOf(addresses string) identity.URI {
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

func topVia(msg *sipmsg.Message) (sentBy, branch string) {
	via, _, _ := sipsyntax.Cut(msg.Header.Get("Via"), ',')
	sentBy, params, _ := strings.Cut(via, ";")
	branch, _ = sipsyntax.Param(params, "branch")
	return sipsyntax.Trim(sentBy), branch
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

// refreshesTarget reports whether a request, and the success of it, has a Contact
// (RFC 3261 12.2).
func refreshesTarget(m sipmsg.Method) bool {
	return m == sipmsg.INVITE || m == sipmsg.UPDATE || m == sipmsg.SUBSCRIBE || m == sipmsg.NOTIFY || m == sipmsg.REFER
}

// A transactionKey finds the transaction of a request that arrives (RFC 3261
// 17.2.3). It is a digest, since many are kept, and must not keep their messages.
type transactionKey [16]byte

func transactionKeyOf(role Role, msg *sipmsg.Message, method sipmsg.Method) transactionKey {
	sentBy, branch := topVia(msg)
	number, _ := sequenceOf(msg)
	text := strconv.AppendUint(make([]byte, 0, 256), uint64(number), 10)
	for _, part := range [...]string{string(role), string(method), sentBy, branch, msg.Header.Get("Call-ID")} {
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
	_, branch := topVia(msg)
	_, method := sequenceOf(msg)
	return branchKey{branch, method}
}
