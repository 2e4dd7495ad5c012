package location

import (
	"maps"
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
)

// A visitor is shown the parts of a document that need the same care wherever
// they stand. It may change them only in a clone.
type visitor struct {
	// sealed, unless it is nil, is given a function that decrypts in place for
	// each value that is still encrypted.
	sealed func(decrypt func(*xmlenc.Hop) error)

	// detaches gives each value memory of its own.
	detaches bool

	// extras is given the extras of each struct, after that struct's values.
	extras func(extras)
}

func (d *Document) visit(v visitor) {
	if d.Configuration != nil {
		d.Configuration.visit(v)
	}
	if d.Request != nil {
		d.Request.visit(v)
	}
	if d.Report != nil {
		d.Report.visit(v)
	}
	for i := range d.MoreReports {
		d.MoreReports[i].visit(v)
	}
	v.extras(d.extras)
}

// clone, here and on the other structs, returns a copy that shares nothing that
// a user or a visitor can change.
func (d Document) clone() *Document {
	d.Configuration = clonePointer(d.Configuration, Configuration.clone)
	d.Request = clonePointer(d.Request, Request.clone)
	d.Report = clonePointer(d.Report, Report.clone)
	d.MoreReports = cloneEach(d.MoreReports, Report.clone)
	d.extras = maps.Clone(d.extras)
	return &d
}

func clonePointer[T any](p *T, clone func(T) T) *T {
	if p == nil {
		return nil
	}
	v := clone(*p)
	return &v
}

func cloneEach[T any](list []T, clone func(T) T) []T {
	list = slices.Clone(list)
	for i := range list {
		list[i] = clone(list[i])
	}
	return list
}
