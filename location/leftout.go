package location

import (
	"errors"
	"slices"

	"github.com/mcx/mcx/internal/xmltree"
)

// LeftOut names the elements of the reports whose values [Parse] or
// [Document.Decrypt] could not read, each once: "NeighbouringEcgi". Those values are
// absent, and the rest stands. A radio that gives "000" for a cell it cannot see must
// not lose its position by that.
func (d *Document) LeftOut() []string {
	if d.Report == nil {
		return nil
	}
	names := slices.Clone(d.Report.leftOut)
	for i := range d.MoreReports {
		for _, name := range d.MoreReports[i].leftOut {
			names = appendOnce(names, name)
		}
	}
	return names
}

func appendOnce(list []string, s string) []string {
	if slices.Contains(list, s) {
		return list
	}
	return append(list, s)
}

// tolerate returns err, unless it is about one value, which the report goes without.
func (r *Report) tolerate(err error) error {
	if err == nil {
		return nil
	}
	var bad *unreadableError
	if !errors.As(err, &bad) {
		return err
	}
	r.leftOut = appendOnce(r.leftOut, bad.name)
	return nil
}

// An unreadableError is a value that the schema's type does not allow. Finding its
// line takes a pass over the document, so that waits for settled: a report may have
// thousands, and needs the line of none.
type unreadableError struct {
	name, what string
	at         xmltree.Node
	cause      error
}

func (e *unreadableError) Error() string { return e.cause.Error() }

func (e *unreadableError) Unwrap() error { return e.cause }

// settled completes an error, before the document that it is about is released.
func settled(err error) error {
	var bad *unreadableError
	if errors.As(err, &bad) {
		bad.cause, bad.at = bad.at.Malformed("is not %s", bad.what), xmltree.Node{}
	}
	return err
}
