package mcpttinfo

import (
	"strconv"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// The elements here are extensions with a type. They are checked when they are asked
// for and not by Parse, so that a bad one costs only the procedure that needs it.

// A Flag is a boolean element of a later release.
type Flag uint8

// The flags.
const (
	CallTransfer            Flag = iota + 1 // the call follows a transfer request
	CallForwarding                          // the call follows a forwarding request
	ForwardingTargetIsAlias                 // the target of a forwarding was a functional alias
	MultipleDevices                         // the user is logged in at several clients
	PreEstablishedSession                   // an MCData INVITE asks for a pre-established session
)

var flagNames = []string{
	CallTransfer: "call-transfer-ind", CallForwarding: "call-forwarding-ind",
	ForwardingTargetIsAlias: "forwarding-target-is-functional-alias", MultipleDevices: "multiple-devices-ind",
	PreEstablishedSession: "pre-established-session-ind",
}

// String returns the name of the element.
func (f Flag) String() string { return nameAt(flagNames, uint8(f)) }

func nameAt(names []string, index uint8) string {
	if int(index) >= len(names) {
		return ""
	}
	return names[index]
}

// Flag reports whether the element is true. An absent one is false, and one that is
// repeated is true if any says so. The error wraps mcx.ErrMalformed if a value is
// not a boolean, or is optional.ErrEncrypted.
func (i *Info) Flag(f Flag) (bool, error) {
	isTrue := false
	for _, e := range i.extensionsNamed(f.String()) {
		if isSealed(e) {
			return false, optional.ErrEncrypted
		}
		text, simple := simpleText(e)
		value, ok := xmltree.Bool(text)
		if !simple || !ok {
			return false, fault.Malformed("<%s> is not true or false", f)
		}
		isTrue = isTrue || value
	}
	return isTrue, nil
}

// SetFlag sets the element, in place of any that is there. Copies of i do not change.
func (i *Info) SetFlag(f Flag, value bool) { i.overwrite(f.String(), strconv.FormatBool(value)) }

// overwrite sets an extension, or removes it for "". What came encrypted stays secret.
func (i *Info) overwrite(name, text string) {
	if name == "" || text == "" {
		i.replaceExtension(name)
		return
	}
	secret := false
	for _, e := range i.extensionsNamed(name) {
		secret = secret || isSealed(e) || cameEncrypted(e)
	}
	i.setText(name, text, secret)
}

// An Address is an element of a later release that holds an identity.
type Address uint8

// The addresses.
const (
	ForwardedBy              Address = iota + 1 // the user who forwards a call
	ForwardedByAlias                            // the functional alias by which that user was called
	ForwardingTarget                            // the user to call instead
	OriginalForwardingTarget                    // that target as it was given: a user or a functional alias
	LocationOfAlias                             // the functional alias whose holders' positions are asked for
)

var addressNames = []string{
	ForwardedBy: "forwarded-by-mcptt-id", ForwardedByAlias: "forwarded-by-functional-alias",
	ForwardingTarget: "forwarding-target-id", OriginalForwardingTarget: "forwarding-target-orig-id",
	LocationOfAlias: "location-of-functional-alias-URI",
}

// String returns the name of the element.
func (a Address) String() string { return nameAt(addressNames, uint8(a)) }

// Address returns the element's value. An empty one is absent. The error wraps
// mcx.ErrMalformed if it is not text, or is repeated with another value.
func (i *Info) Address(a Address) (optional.Value[identity.URI], error) {
	var (
		found  identity.URI
		secret bool
	)
	for _, e := range i.extensionsNamed(a.String()) {
		if isSealed(e) {
			return user(xmlenc.FromSealed[identity.URI](*e)), nil
		}
		text, simple := simpleText(e)
		switch uri := identity.URI(text); {
		case !simple:
			return user{}, fault.Malformed("<%s> is not a URI", a)
		case uri == "":
		case found != "" && !found.Equal(uri):
			return user{}, fault.Malformed("<%s> is repeated with another value", a)
		case found == "" || len(uri) < len(found): // many repeats after a long one stay cheap
			found = uri
		}
		secret = secret || cameEncrypted(e)
	}
	if found == "" {
		return user{}, nil
	}
	return user(xmlenc.Of(found, secret)), nil
}

// SetAddress sets the element, in place of any that is there. An absent value removes
// it. Copies of i do not change.
func (i *Info) SetAddress(a Address, value optional.Value[identity.URI]) {
	name, v := a.String(), xmlenc.Value[identity.URI](value)
	uri, _ := v.Get() // empty unless it is in clear
	switch {
	case name == "":
	case v.IsEncrypted():
		e := *v.Ciphertext()
		e.Name, e.Prefix, e.Attrs = i.schema().name(name), "", withType(e.Attrs, "Encrypted")
		i.replaceExtension(name, e)
	case v.IsSecret():
		i.setText(name, string(uri), true)
	default:
		i.overwrite(name, string(uri))
	}
}

// A ForwardingReason says why a call is forwarded.
type ForwardingReason string

// The reasons for forwarding.
const (
	ForwardImmediate   ForwardingReason = "immediate"    // the callee forwards every call
	ForwardNoAnswer    ForwardingReason = "no-answer"    // the callee did not answer, or is logged out
	ForwardManualInput ForwardingReason = "manual-input" // the callee chose to while it rang
)

// word returns the text of an enumeration, or "" if it is absent or still encrypted.
func (i *Info) word(name string) string {
	text, _ := i.Extension(name).Get()
	return text
}

// ForwardingReason returns forwarding-reason. It is empty if that is absent, or
// still encrypted.
func (i *Info) ForwardingReason() ForwardingReason {
	return ForwardingReason(i.word("forwarding-reason"))
}

// SetForwardingReason sets forwarding-reason, or removes it for "".
func (i *Info) SetForwardingReason(r ForwardingReason) { i.overwrite("forwarding-reason", string(r)) }

// TransferOutcome returns transfer-call-outcome. It is empty if that is absent, or
// still encrypted.
func (i *Info) TransferOutcome() Outcome { return Outcome(i.word("transfer-call-outcome")) }

// SetTransferOutcome sets transfer-call-outcome, or removes it for "".
func (i *Info) SetTransferOutcome(o Outcome) { i.overwrite("transfer-call-outcome", string(o)) }

// ForwardingOutcome returns forwarding-call-outcome. It is empty if that is absent,
// or still encrypted.
func (i *Info) ForwardingOutcome() Outcome { return Outcome(i.word("forwarding-call-outcome")) }

// SetForwardingOutcome sets forwarding-call-outcome, or removes it for "".
func (i *Info) SetForwardingOutcome(o Outcome) { i.overwrite("forwarding-call-outcome", string(o)) }
