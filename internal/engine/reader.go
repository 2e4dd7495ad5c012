package engine

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Reader reads the bodies of one request. Start with its Open or OpenInfo.
type Reader struct{ mcmsg.Reader }

// A Reception is what a request type keeps of its reading, in an unexported field.
// Every message that follows from the request is made by its Source. That of a
// literal request is zero.
type Reception struct {
	mcmsg.Reception
	procedure.Source
	Service mcx.Service
}

// OpenInfo verifies a request of this method, and returns its mcptt-info, if it has one.
func (r *Reader) OpenInfo(msg *sipmsg.Message, hop *xmlsec.Hop, method sipmsg.Method) (*mcpttinfo.Info, error) {
	if err := mcmsg.ExpectMethod(msg, method); err != nil {
		return nil, err
	}
	if err := r.Open(msg, hop); err != nil {
		return nil, err
	}
	return r.Info(mcx.MCPTT)
}

// Finish returns the reception of a request of this service.
func (r *Reader) Finish(service mcx.Service) Reception {
	return Reception{r.Reception, procedure.SourceOf(r.Hop), service}
}
