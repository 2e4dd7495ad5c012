package location

import (
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Clone returns a copy to store. The strings of a parsed document are slices of its
// whole text, and would keep that in memory; those of the copy are not. It remembers
// what came encrypted.
func (d *Document) Clone() *Document {
	c := *d
	c.visit(detacher)
	return &c
}

// Clone is [Document.Clone] for a configuration.
func (c *Configuration) Clone() *Configuration {
	return (&Document{Configuration: c}).Clone().Configuration
}

// clone returns a copy that a user or a visitor can change. It still shares its strings.
func (d Document) clone() *Document {
	d.visit(visitor{copies: true})
	return &d
}

func (c Configuration) clone() *Configuration {
	c.visit(visitor{copies: true})
	return &c
}

func visitText[T ~string](text *T, v visitor) {
	if v.detaches {
		*text = T(strings.Clone(string(*text)))
	}
}

var detacher = visitor{copies: true, detaches: true, extras: func(x extras) {
	for at, e := range x {
		e.attrs, e.extAttrs = xmltree.CloneAttrs(e.attrs), xmltree.CloneAttrs(e.extAttrs)
		e.childAttrs = xmltree.CloneAttrs(e.childAttrs)
		e.foreign, e.ext = xmltree.CloneAll(e.foreign), xmltree.CloneAll(e.ext)
		x[at] = e
	}
}}

func detachValue[T any](field optional.Value[T], by visitor) optional.Value[T] {
	value := xmlenc.Value[T](field)
	if sealed := value.Ciphertext(); sealed != nil {
		return optional.Value[T](xmlenc.FromSealed[T](sealed.Clone()))
	}
	v, err := value.Get()
	if err != nil {
		return field
	}
	switch p := any(&v).(type) {
	case *ECGI:
		visitText(&p.PLMN, by)
	case *NCGI:
		visitText(&p.PLMN, by)
	case *identity.URI:
		visitText(p, by)
	case *RATChange:
		visitText(p, by)
	}
	return optional.Value[T](xmlenc.Of(v, value.IsSecret()))
}
