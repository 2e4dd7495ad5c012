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
// what came encrypted. Clone returns nil for nil.
func (d *Document) Clone() *Document {
	if d == nil {
		return nil
	}
	c := d.clone()
	c.visit(detacher)
	if c.Configuration != nil {
		c.Configuration.detach()
	}
	if c.Request != nil {
		own(&c.Request.ID)
		for i := range c.Request.Filters {
			own(&c.Request.Filters[i].Area)
		}
	}
	if c.Report != nil {
		c.Report.detach()
	}
	for i := range c.MoreReports {
		c.MoreReports[i].detach()
	}
	return c
}

// Clone is [Document.Clone] for a configuration.
func (c *Configuration) Clone() *Configuration {
	return (&Document{Configuration: c}).Clone().Configuration
}

func own[T ~string](s *T) { *s = T(strings.Clone(string(*s))) }

var detacher = visitor{detaches: true, extras: func(x extras) {
	for at, e := range x {
		e.attrs, e.extAttrs = xmltree.CloneAttrs(e.attrs), xmltree.CloneAttrs(e.extAttrs)
		e.childAttrs = xmltree.CloneAttrs(e.childAttrs)
		e.foreign, e.ext = xmltree.CloneAll(e.foreign), xmltree.CloneAll(e.ext)
		x[at] = e
	}
}}

func detachValue[T any](field optional.Value[T]) optional.Value[T] {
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
		own(&p.PLMN)
	case *NCGI:
		own(&p.PLMN)
	case *identity.URI:
		own(p)
	case *RATChange:
		own(p)
	}
	return optional.Value[T](xmlenc.Of(v, value.IsSecret()))
}

// detach, here and on Report, deals with the strings that no visitor is shown.
func (c *Configuration) detach() {
	own(&c.Scope)
	for i := range c.Triggers {
		t := &c.Triggers[i]
		own(&t.ID)
		own(&t.Cell.PLMN)
		own(&t.NRCell.PLMN)
		own(&t.TrackingArea.PLMN)
		own(&t.NRTrackingArea)
		own(&t.PLMN)
		if t.Thresholds != nil {
			t.Thresholds.editIDs(func(id *string) bool {
				own(id)
				return true
			})
		}
	}
}

func (r *Report) detach() {
	own(&r.ID)
	own(&r.Type)
	for i := range r.TriggerIDs {
		own(&r.TriggerIDs[i])
	}
}
