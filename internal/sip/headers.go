package sip

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"regexp"
	"slices"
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

// A TransactionKey finds the transaction of a request that arrives (RFC 3261
// 17.2.3). It is a digest, since many are kept, and must not keep their messages.
type TransactionKey [12]byte

// MarshalText writes the key in hexadecimal.
func (k TransactionKey) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// UnmarshalText reads what MarshalText wrote.
func (k *TransactionKey) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(k)) {
		return errors.New("a transaction's key has the wrong length")
	}
	_, err := hex.Decode(k[:], text)
	return err
}

// KeyOf returns that of a request, or of the INVITE that it acknowledges or cancels.
func KeyOf(arrived Envelope) TransactionKey {
	return transactionKeyOf(arrived.Side, arrived.Message.Message, invitedBy(arrived.Message.Method))
}

func invitedBy(method sipmsg.Method) sipmsg.Method {
	if method == sipmsg.ACK || method == sipmsg.CANCEL {
		return sipmsg.INVITE
	}
	return method
}

func transactionKeyOf(side Side, msg *sipmsg.Message, method sipmsg.Method) TransactionKey {
	sentBy, branch := TopVia(msg)
	if strings.HasPrefix(branch, "z9hG4bK") { // the Call-ID keeps two senders apart, and another node of one may repeat its request
		sentBy = ""
	}
	return digestOf(side, msg, string(method), sentBy, branch)
}

// TagFor returns our tag in a message, which names its usage. For a request outside a dialog it is made from
// the secret and from what the request keeps on any path. So its repeats, its copies and its CANCEL all get it.
func TagFor(arrived Envelope, secret string) string {
	msg := arrived.Message.Message
	switch {
	case msg.Method == "":
		return TagOf(msg.Header.Get("From"))
	case msg.InDialog():
		return TagOf(msg.Header.Get("To"))
	}
	digest := digestOf(arrived.Side, msg, string(invitedBy(msg.Method)), TagOf(msg.Header.Get("From")), secret)
	return hex.EncodeToString(digest[:])
}

func digestOf(side Side, msg *sipmsg.Message, parts ...string) TransactionKey {
	number, _ := sequenceOf(msg)
	text := strconv.AppendUint(make([]byte, 0, 256), uint64(number), 10)
	text = append(append(append(text, side...), '\n'), msg.Header.Get("Call-ID")...)
	for _, part := range parts {
		text = append(append(text, '\n'), part...)
	}
	digest := sha256.Sum256(text)
	return TransactionKey(digest[:])
}

// listBindings tells the sender of a REGISTER how long each of its contacts lasts (RFC 3261 10.3).
func listBindings(response, register *sipmsg.Message) {
	for contact := range register.Header.List("Contact") {
		uri, params, _ := sipsyntax.Address(contact)
		asked, _ := sipsyntax.Param(params, "expires")
		lasts := readInterval(cmp.Or(asked, register.Header.Get("Expires"), "3600"))
		if granted := response.Header.Get("Expires"); granted != "" {
			lasts = min(lasts, readInterval(granted))
		}
		if lasts > 0 && URIOf(contact) != "" {
			response.Header.Add("Contact", "<"+uri+">"+expiresParam.ReplaceAllString(params, "")+";expires="+formatInterval(lasts))
		}
	}
}

var expiresParam = regexp.MustCompile(`(?i);\s*expires\s*=\s*\d*`)

// setOwn is [sipmsg.Header.Set] for a message that we have just made, which shares its header with no other.
func setOwn(msg *sipmsg.Message, field sipmsg.Field) {
	is := func(f sipmsg.Field) bool { return f.Is(field.Name) }
	at := slices.IndexFunc(msg.Header, is)
	if at < 0 {
		at = len(msg.Header)
	}
	msg.Header = slices.Insert(slices.DeleteFunc(msg.Header, is), at, field)
}

func setTag(response, request *sipmsg.Message, tag string) {
	if i := slices.IndexFunc(response.Header, func(f sipmsg.Field) bool { return f.Is("To") }); i >= 0 {
		response.Header[i].Value = request.Header.Get("To") + ";tag=" + tag
	}
}
