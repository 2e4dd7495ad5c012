package day

import (
	"context"
	"fmt"
	"net/netip"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A Step is one thing that happens.
type Step struct {
	Story string

	// Response is the server's, if the step is a request of a radio.
	Response *sipmsg.Message
}

// String returns the story, and the verdict on a request.
func (s Step) String() string {
	if s.Response == nil {
		return "    " + s.Story
	}
	verdict := "allowed"
	if !s.Response.Status.IsSuccess() {
		verdict = "refused"
	}
	text := fmt.Sprintf("%s\n    %s: %v", s.Story, verdict, s.Response.Status)
	if _, quoted, warned := strings.Cut(s.Response.Header.Get("Warning"), `"`); warned {
		text += ", warning " + strings.TrimSuffix(quoted, `"`)
	}
	return text
}

// A play does nothing more after its first error.
type play struct {
	*Cast
	ctx  context.Context
	tell func(Step)
	err  error
}

// Play plays the day against the server, or the SIP core, at this address. It stops at the first step
// that goes wrong, or when the context ends.
func (c *Cast) Play(ctx context.Context, server netip.AddrPort, tell func(Step)) error {
	for _, r := range c.radios() {
		r.Connect(server)
	}
	p := &play{Cast: c, ctx: ctx, tell: tell}
	for _, part := range []func(){p.morning, p.fire, p.messages, p.dispatch, p.evening} {
		part()
	}
	return p.err
}

func (p *play) fail(story string, err error) {
	if p.err == nil && err != nil {
		p.err = fmt.Errorf("%q: %w", story, err)
	}
}

// asks sends a request, and checks the status and the warning of its response. A step with
// no story is not told.
func (p *play) asks(story string, r *radio, d mcxtest.Draft, status sipmsg.Status, code warning.Code) *sipmsg.Message {
	p.fail(story, p.ctx.Err())
	if p.err != nil {
		return nil
	}
	response, err := r.Ask(p.ctx, d)
	if err == nil && !mcxtest.Replied(nil, response, status, code) {
		err = fmt.Errorf("the %s has got %v %s, and not %v", d.Method, response.Status, response.Header.Get("Warning"), status)
	}
	p.fail(story, err)
	if err == nil && story != "" {
		p.tell(Step{story, response})
	}
	return response
}

func (p *play) does(story string, r *radio, d mcxtest.Draft) *sipmsg.Message {
	return p.asks(story, r, d, sipmsg.StatusOK, 0)
}

// hears waits until a radio has had a request with this method that fits.
func (p *play) hears(story string, r *radio, method sipmsg.Method, fits func(*sipmsg.Message) bool) {
	if p.err != nil {
		return
	}
	msg := r.take(p.ctx, func(msg *sipmsg.Message) bool { return msg.Method == method && (fits == nil || fits(msg)) })
	if msg == nil {
		p.fail(story, fmt.Errorf("no such %s has come: %w", method, p.ctx.Err()))
	} else {
		p.tell(Step{Story: story})
	}
}

// draft gives a message that the library has built the headers that a SIP stack adds.
func (p *play) draft(r *radio, encode func(identity.URI, *xmlsec.Hop) (*sipmsg.Message, error)) mcxtest.Draft {
	msg, err := encode(r.Server, r.Hop)
	if err != nil {
		p.fail("building a request", err)
		return mcxtest.Draft{}
	}
	d := r.Request(msg.Method)
	d.Parts, err = msg.Parts()
	p.fail("building a request", err)
	d.Hop = nil // the parts are signed already
	for _, f := range msg.Header {
		if !strings.HasPrefix(f.Name, "Content-") {
			d = d.Add(f.Name, f.Value)
		}
	}
	return d
}

// These say whether a request that a radio has received fits.

func (r *radio) holds(id identity.URI) func(*sipmsg.Message) bool {
	return func(msg *sipmsg.Message) bool {
		status, err := registration.ReadStatus(msg, r.Hop)
		return err == nil && status.Has(id)
	}
}

func (r *radio) calledBy(caller *radio) func(*sipmsg.Message) bool {
	return func(msg *sipmsg.Message) bool {
		received, err := decide.Open(msg, r.Hop)
		if err != nil || received.Info == nil {
			return false
		}
		id, _ := received.Info.CallingUser.Get()
		return id.Equal(caller.ID)
	}
}

func (r *radio) notices(fits func(*decide.Notice) bool) func(*sipmsg.Message) bool {
	return func(msg *sipmsg.Message) bool {
		notice, err := decide.ReadNotice(msg, r.Hop)
		return err == nil && fits(notice)
	}
}
