package location

import (
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A Request asks for one report now. The zero Request has an empty ID.
type Request struct {
	// ID comes back as the ID of the Report.
	ID string

	// Refresh asks for a new measurement in place of the last known one.
	Refresh optional.Value[bool]

	Filters []Filter

	extras extras
}

// A Filter limits a request to the clients inside or outside an area.
type Filter struct {
	Area   string `json:"area"` // the area's identifier
	Inside bool   `json:"inside"`

	extras extras
}

func (r *Request) read(n xmltree.Node) error {
	r.ID = attr(n, "RequestId")
	if text := attr(n, "refresh"); text != "" {
		refresh, ok := xmltree.Bool(text)
		if !ok {
			return n.Malformed("has a refresh that is not a boolean")
		}
		r.Refresh = optional.Of(refresh)
	}
	return r.extras.read(n, self, func(n xmltree.Node, name string) error {
		if is(name, "LocationFilter") {
			return readAnother(&r.Filters, n, (*Filter).read)
		}
		return errUnknown
	}, "RequestId", "refresh")
}

func (f *Filter) read(n xmltree.Node) error {
	var area required[string]
	var inside required[bool]
	err := f.extras.read(n, self, func(n xmltree.Node, name string) error {
		switch {
		case is(name, "AreaIdentifier"):
			return area.read(n, "AreaIdentifier", anyText, &f.extras)
		case is(name, "AreaIn"):
			return inside.read(n, "AreaIn", boolean, &f.extras)
		}
		return errUnknown
	})
	if err == nil && (!area.found || !inside.found) {
		return n.Malformed("needs <AreaIdentifier> and <AreaIn>")
	}
	f.Area, f.Inside = area.value, inside.value
	return err
}

func (r *Request) write(w *writer) {
	e := r.extras[self]
	w.start("Request", e)
	w.Attr("RequestId", r.ID)
	if refresh, err := r.Refresh.Get(); err == nil {
		w.Attr("refresh", boolean.Format(refresh))
	} else if r.Refresh.IsEncrypted() {
		w.malformed("Request", "cannot have an encrypted refresh")
	}
	w.ext(e, func() {
		for _, f := range r.Filters {
			w.start("LocationFilter", f.extras[self])
			anyText.write(w, "AreaIdentifier", f.Area, f.extras)
			boolean.write(w, "AreaIn", f.Inside, f.extras)
			w.close(f.extras[self])
		}
	})
	w.end()
}

func (r *Request) visit(v visitor) {
	visitText(&r.ID, v)
	visitEach(v, &r.Filters, func(f *Filter, v visitor) {
		visitText(&f.Area, v)
		f.extras.visit(v)
	})
	r.extras.visit(v)
}
