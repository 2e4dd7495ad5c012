package registration

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An arrival is what the requests of this package have in common.
type arrival struct {
	method sipmsg.Method
	header sipmsg.Header
	info   *mcpttinfo.Info // never nil

	expires  optional.Value[time.Duration]
	tag      string // SIP-If-Match
	bodiless bool

	// namesService means that a body says which service the request is for.
	namesService bool

	reception engine.Reception
}

// open verifies a message's bodies, and reads the info body of either service.
func (a *arrival) open(msg *sipmsg.Message, hop *xmlsec.Hop) (*engine.Reader, error) {
	r := new(engine.Reader)
	err := r.Open(msg, hop)
	a.reception.Service, a.bodiless = mcx.MCPTT, len(r.Parts) == 0
	if hasPart(r.Parts, sipmsg.TypeMCDataInfo) {
		a.reception.Service = mcx.MCData
	}
	if err != nil {
		return nil, err
	}
	return r, a.readInfo(r, a.reception.Service)
}

func hasPart(parts []sipmsg.Part, t sipmsg.MediaType) bool {
	return slices.ContainsFunc(parts, func(p sipmsg.Part) bool { return p.Type == t })
}

func (a *arrival) readInfo(r *engine.Reader, service mcx.Service) error {
	info, err := r.Info(service)
	a.reception.Service, a.info, a.namesService = service, mcmsg.OrEmpty(info), info != nil
	return err
}

func parseSeconds(value string) (time.Duration, error) {
	seconds, err := strconv.ParseUint(sipsyntax.Trim(value), 10, 32) // which gives the most for more
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, fault.Malformed("an expiry is no number of seconds")
	}
	return time.Duration(seconds) * time.Second, nil
}

func (a *arrival) readHeader(msg *sipmsg.Message) error {
	a.method, a.header, a.tag = msg.Method, msg.Header, sipsyntax.Trim(msg.Header.Get("SIP-If-Match"))
	for value := range msg.Header.Values("Expires") {
		lasts, err := parseSeconds(value)
		if err != nil {
			return err
		}
		asked := optional.Of(lasts)
		if !a.expires.IsZero() && a.expires != asked {
			return fault.Malformed("Expires is repeated with another value")
		}
		a.expires = asked
	}
	return nil
}

// service is that of the request's info body, or else MCPTT.
func (a *arrival) service() mcx.Service { return a.reception.Service }

func (a *arrival) failed(err error) error { return mcmsg.InService(a.reception.Service, err) }

// namesOtherService keeps a request of one service away from the records of the other.
func (a *arrival) namesOtherService(service mcx.Service) bool {
	return a.namesService && a.reception.Service != service
}

// lasts returns what the request asks for, which by default is an hour (RFC 3903 6).
func (a *arrival) lasts() time.Duration {
	asked, _ := a.expires.Or(time.Hour)
	return asked
}

func (a *arrival) clientID() pidf.ClientID {
	id, _ := a.info.ClientID.Get() // what is absent or still encrypted names no client
	return pidf.ClientID(id)
}

func eventOf(msg *sipmsg.Message) string {
	event, _, _ := strings.Cut(msg.Header.Get("Event"), ";")
	return strings.ToLower(sipsyntax.Trim(event))
}

var staleTag = engine.Refuse(sipmsg.StatusConditionalRequestFailed, 0)

// checkTag refuses a SIP-If-Match that is not the sender's for this client and topic.
func (a *arrival) checkTag(c *Client, sender identity.URI, topic Topic) engine.Finding {
	switch {
	case a.tag == "":
		return engine.Skipped("no SIP-If-Match")
	case c == nil || !slices.ContainsFunc(c.Tags, func(t Tag) bool { return t.Value == a.tag && t.isFor(sender, topic) }):
		return staleTag.Because("SIP-If-Match is not the tag that the sender holds")
	}
	return engine.Passed("SIP-If-Match is the tag that the sender holds")
}

// accept gives the 200 to a PUBLISH, and returns its new tag.
func (r *run) accept(lasts time.Duration) string {
	value := r.fresh()
	r.Status = sipmsg.StatusOK
	r.Header.Add("Expires", formatSeconds(lasts))
	r.Header.Add("SIP-ETag", value)
	return value
}

// acceptAt also lets that tag replace the sender's last, at a client that may be nil.
func (r *run) acceptAt(c *Client, lasts time.Duration, sender identity.URI, topic Topic) {
	value := r.accept(lasts)
	if c == nil {
		return
	}
	c.Tags = slices.DeleteFunc(slices.Clone(c.Tags), func(t Tag) bool { return t.isFor(sender, topic) })
	if lasts > 0 {
		c.Tags = append(c.Tags, Tag{mcmsg.Detached(sender), topic, value})
	}
}

func (t Tag) isFor(sender identity.URI, topic Topic) bool {
	return t.Topic == topic && t.Sender.Equal(sender)
}

// checkForever is the rule that an affiliation or an alias is asked for without end.
func (r *run) checkForever(a *arrival) engine.Finding {
	if asked, err := a.expires.Get(); err != nil || asked != 0 && asked != Forever {
		r.Header.Add("Min-Expires", formatSeconds(Forever))
		return engine.Refuse(sipmsg.StatusIntervalTooBrief, 0).Because("Expires is neither 0 nor 4294967295")
	}
	return engine.Passed("Expires is 0 or 4294967295")
}

// plain lets a body that is never encrypted stand among a request's documents.
type plain func() ([]byte, error)

func (marshal plain) Marshal(*xmlsec.Hop) ([]byte, error) { return marshal() }
