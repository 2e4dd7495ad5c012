package pidf

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
)

// MaxItems is the largest number of items in a document, and also of tuples.
// Past it the error wraps mcx.ErrTooLarge.
const MaxItems = 10_000

// A Document is an application/pidf+xml body. The zero Document is about nobody,
// and cannot be written.
type Document struct {
	// Service and Kind choose the namespace of the items and the PID. A document
	// that has none of them says neither, and is read as MCPTT and Unspecified.
	Service mcx.Service
	Kind    Kind

	// Entity is the user, group or alias that the document is about.
	Entity identity.URI
	Tuples []Tuple

	// PID is the p-id or p-id-fa. The sender of a PUBLISH makes it up, and finds it
	// again in the NOTIFY that the PUBLISH caused.
	PID string

	// Decrypted says that some attribute came encrypted. [Document.Marshal] then
	// refuses a nil hop.
	Decrypted bool `json:",omitempty"`

	unknown []xmltree.Element
}

// A Kind says what a document lists. The zero Kind is Unspecified.
type Kind uint8

// The kinds.
const (
	Unspecified  Kind = iota // no element says; it is written as Affiliations
	Affiliations             // to groups
	Aliases                  // functional aliases
)

// String returns "affiliations", "aliases" or "unspecified".
func (k Kind) String() string {
	switch k {
	case Affiliations:
		return "affiliations"
	case Aliases:
		return "aliases"
	}
	return "unspecified"
}

// A ClientID tells the devices of one user apart. It is a URN, such as
// "urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6", and compares exactly.
type ClientID string

// A Tuple holds the items of one client, or of one user.
type Tuple struct {
	ID    string
	Items []Item

	// TakeOver asks for the aliases even if another user must lose them.
	TakeOver bool

	inTuple, inStatus []xmltree.Element
}

// Client returns the ID of a tuple in a document about a user.
func (t Tuple) Client() ClientID { return ClientID(t.ID) }

// User returns the ID of a tuple in a document about a group or an alias.
func (t Tuple) User() identity.URI { return identity.URI(t.ID) }

// An Item is one affiliation, with a Group or a Client, or one functional alias,
// with an Alias or a User.
type Item struct {
	Group  identity.URI
	Client ClientID
	Alias  identity.URI // functionalAliasID
	User   identity.URI

	// Status and Expires are for a NOTIFY. They mean nothing in a PUBLISH, so an
	// expires that is no date and time is read as absent, which is the zero time.
	Status  Status
	Expires time.Time
}

// A Status is how far an affiliation or an alias has come. A value that has no
// constant is kept. The empty Status is absent.
type Status string

// The statuses. Those that end in "ing" wait for the owner's word.
const (
	Affiliating   Status = "affiliating"
	Affiliated    Status = "affiliated"
	Deaffiliating Status = "deaffiliating"

	Activating       Status = "activating"
	Activated        Status = "activated"
	Deactivating     Status = "deactivating"
	TakeOverPossible Status = "take-over-possible" // another user holds the alias, and could be made to give it up
)

// Known returns a copy without the elements that this package has no field for. The
// copy shares its items with d, and remembers what came encrypted.
func (d *Document) Known() *Document {
	known := *d
	known.unknown, known.Tuples = nil, slices.Clone(d.Tuples)
	for i := range known.Tuples {
		known.Tuples[i].inTuple, known.Tuples[i].inStatus = nil, nil
	}
	return &known
}

// OfUser returns what a document about a group or an alias says of one user: the
// user's tuples joined into one, and whether there is any.
//
// TS 24.379 9A.3.1.2 also has the alias as a tuple's ID. Of such a tuple the
// items that name the user count.
func (d *Document) OfUser(user identity.URI) (joined Tuple, found bool) {
	if d == nil || user == "" {
		return joined, false
	}
	joined.ID = string(user)
	key, entity := user.Key(), d.Entity.Key()
	for _, t := range d.Tuples {
		switch id := t.User().Key(); {
		case id == key:
			joined.Items = append(joined.Items, t.Items...)
			found, joined.TakeOver = true, joined.TakeOver || t.TakeOver
		case id == entity && d.Kind == Aliases:
			for _, item := range t.Items {
				if item.User.Key() == key {
					joined.Items = append(joined.Items, item)
					found, joined.TakeOver = true, joined.TakeOver || t.TakeOver
				}
			}
		}
	}
	return joined, found
}
