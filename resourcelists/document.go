package resourcelists

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

const (
	namespace   = "urn:ietf:params:xml:ns:resource-lists"
	copyControl = "urn:ietf:params:xml:ns:copycontrol"
	maxEntries  = 10_000
)

func errTooManyEntries() error {
	return fault.TooLarge("a resource list of more than %d entries", maxEntries)
}

// A Document is one application/resource-lists+xml body. The nil and the zero
// Document are empty.
type Document struct {
	Lists []List
}

// An Item is an [Entry], a [Reference] or a nested [List]. A nil Item is passed
// over.
type Item interface{ isItem() }

func (List) isItem()      {}
func (Entry) isItem()     {}
func (Reference) isItem() {}

// A List is a list of items. The zero List is empty and has no name.
type List struct {
	Name        string
	DisplayName DisplayName
	Items       []Item

	unknown *unknown
}

// An Entry names one resource. The zero Entry names nobody.
//
// In a REFER the URI's headers hold whole bodies, and so perhaps an access token.
// An Entry therefore prints and marshals to JSON without them.
type Entry struct {
	// URI is as it was written, with any URI headers. While it is encrypted it
	// is the ciphertext's URI: see xmlsec.IsEncryptedURI.
	URI         identity.URI
	DisplayName DisplayName

	// The attributes of RFC 5364.
	Copy      Copy
	Anonymize optional.Value[bool]
	Count     optional.Value[uint]

	unknown *unknown
}

// Format prints the URI without its headers, for every verb.
func (e Entry) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, string(e.bareURI())) }

type entryFields Entry

type entryJSON struct {
	entryFields
	Decrypted bool `json:",omitempty"`
}

// MarshalJSON writes the fields, the URI without its headers, and whether that
// came encrypted.
func (e Entry) MarshalJSON() ([]byte, error) {
	e.URI = e.bareURI()
	return json.Marshal(entryJSON{entryFields(e), e.unknown.isSecret()})
}

// UnmarshalJSON reads what [Entry.MarshalJSON] wrote.
func (e *Entry) UnmarshalJSON(data []byte) error {
	var read entryJSON
	if err := json.Unmarshal(data, &read); err != nil {
		return err
	}
	if *e = Entry(read.entryFields); read.Decrypted {
		e.unknown = &unknown{secret: true}
	}
	return nil
}

func (e Entry) bareURI() identity.URI {
	base, _ := sipsyntax.CutHeaders(string(e.URI))
	return identity.URI(base)
}

// A Reference stands for an entry or a list in another document. The zero
// Reference is an entry-ref that names nothing.
type Reference struct {
	URL         string
	External    bool // a list by its absolute URL, not an entry-ref
	DisplayName DisplayName

	unknown *unknown
}

// A DisplayName is a name for people. The zero DisplayName is absent.
type DisplayName struct {
	Text     string
	Language string // xml:lang
}

// Copy says how a recipient is shown to the others. The empty Copy is absent,
// and a value with no constant is carried as it is.
type Copy string

// The values of copyControl.
const (
	To  Copy = "to"
	CC  Copy = "cc"
	BCC Copy = "bcc"
)

// unknown is what an item has beside its fields. It never changes once shared.
type unknown struct {
	attrs    []xmltree.Attr
	elements []xmltree.Element
	secret   bool // the item's URI came encrypted
}

func (u *unknown) isSecret() bool    { return u != nil && u.secret }
func (u *unknown) isEncrypted() bool { return u != nil && xmlenc.AnySealed(u.elements) }

// New returns a document with one list of these URIs.
func New(uris ...identity.URI) *Document {
	room := new(struct { // most lists have one entry
		document Document
		lists    [1]List
		items    [1]Item
	})
	items := slices.Grow(room.items[:0], len(uris))
	for _, uri := range uris {
		items = append(items, Entry{URI: uri})
	}
	room.lists[0].Items, room.document.Lists = slices.Clip(items), room.lists[:]
	return &room.document
}
