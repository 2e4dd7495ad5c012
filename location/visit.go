package location

import (
	"maps"
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
)

// A visitor is shown the parts of a document that need the same care wherever
// they stand. It may change them only in a clone.
type visitor struct {
	// copies replaces all that a user or a visitor can change with a copy, before
	// that is visited. This is how a clone is made.
	copies bool

	// detaches gives each value memory of its own.
	detaches bool

	// sealed, unless it is nil, is given a function that decrypts in place for
	// each value that is still encrypted.
	sealed func(decrypt func(*xmlenc.Hop) error)

	// extras, unless it is nil, is given the extras of each struct, after that struct's values.
	extras func(extras)
}

func (d *Document) visit(v visitor) {
	visitOptional(v, &d.Configuration, (*Configuration).visit)
	visitOptional(v, &d.Request, (*Request).visit)
	visitOptional(v, &d.Report, (*Report).visit)
	visitEach(v, &d.MoreReports, (*Report).visit)
	d.extras.visit(v)
}

func (x *extras) visit(v visitor) {
	if v.copies {
		*x = maps.Clone(*x)
	}
	if v.extras != nil {
		v.extras(*x)
	}
}

func visitOptional[T any](v visitor, p **T, visit func(*T, visitor)) {
	if *p == nil {
		return
	}
	if v.copies {
		c := **p
		*p = &c
	}
	visit(*p, v)
}

func visitEach[T any](v visitor, list *[]T, visit func(*T, visitor)) {
	if v.copies {
		*list = slices.Clone(*list)
	}
	for i := range *list {
		visit(&(*list)[i], v)
	}
}
