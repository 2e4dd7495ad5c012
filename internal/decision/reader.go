package decision

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
)

// A Reader reads the bodies of one request. Start with its Open.
type Reader struct{ engine.Reader }

// A Reception is what a request type keeps of its reading, in an unexported field.
// Every message that follows from the request is made by its Source. That of a
// literal request is zero.
type Reception struct {
	engine.Reception
	decide.Source
	Service mcx.Service
}

// Finish returns the reception of a request of this service.
func (r *Reader) Finish(service mcx.Service) Reception {
	return Reception{r.Reception, decide.SourceOf(r.Hop), service}
}
