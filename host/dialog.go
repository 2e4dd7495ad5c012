package host

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A dialog is one of the SIP agent's usages, with whom it belongs to. It is stored under its owner and our tag.
type dialog struct {
	sip.Usage

	Name      procedure.DialogID `json:"name,omitempty"`
	Kind      procedure.Kind     `json:"kind,omitempty"` // with ID, the key that gets its requests and events
	ID        string             `json:"id,omitempty"`
	Procedure decide.Procedure   `json:"procedure,omitempty"`

	Role   Role                `json:"role"`
	Party  procedure.Recipient `json:"party,omitzero"`
	FarEnd identity.URI        `json:"far_end,omitempty"` // whose keys protect it

	Leg leg `json:"leg,omitzero"`

	// Of a client.
	PublicID identity.URI `json:"public_id,omitempty"`
	Source   *source      `json:"source,omitempty"` // of its log-in as we last saw that, if our requests go there
	Key      string       `json:"key,omitempty"`    // the digest of its key, when the dialog began
	Stated   bool         `json:"stated,omitempty"` // it is that of a session which only the directory speaks of

	due      time.Time // that its timer has
	inStore  bool
	anchored string // the anchor that its route names
	localID  string // what it is kept under, if only this node keeps it
}

// A route says who has the dialog with a tag. Once that is over, it has the dialog's last answers.
type route struct {
	Owner   identity.Key `json:"owner,omitempty"`
	Answers []sip.Answer `json:"answers,omitempty"`

	// These are the dialog's, so that its key can be told if the dialog's own value is damaged.
	Name   procedure.DialogID `json:"name,omitempty"`
	Kind   procedure.Kind     `json:"kind,omitempty"`
	ID     string             `json:"id,omitempty"`
	Anchor string             `json:"anchor,omitempty"`
}

var (
	dialogs = engine.NewShelf("host.dialog", "the dialog", 1, func(d **dialog) error { return (*d).Check() })
	routes  = engine.NewShelf("host.route", "the dialog's route", 1, func(r *route) error { return sip.CheckAnswers(r.Answers) })
)

func routeKey(tag string) procedure.Key { return routes.Key(identity.Key("dialog "+tag), "") }

// isTag reports whether a tag can be one of ours.
func isTag(tag string) bool { return tag != "" && len(tag) <= 128 && sipsyntax.Token.Has(tag) }

// A dialog that we have accepted is named after its tag. For one that a decision has named, it is the other way round.
const accepted = "@"

func (e *event) tagOf(name procedure.DialogID) string {
	if tag, found := strings.CutPrefix(string(name), accepted); found {
		return tag
	}
	if strings.HasPrefix(string(name), string(router.StatedSession(""))) {
		return get(e, statedSessions, e.owner, "").Tag
	}
	return e.derive(string(e.owner), string(name))
}

// derive returns a token that every node makes alike from these words, and that nobody else can.
func (e *event) derive(kind, name string) string {
	text := append(append(append(append(make([]byte, 0, 192), *e.secret.Load()...), kind...), ' '), name...)
	digest := sha256.Sum256(text)
	return hex.EncodeToString(digest[:12])
}

func (e *event) named(name procedure.DialogID) *dialog {
	if name == "" {
		return nil
	}
	return e.dialog(e.tagOf(name))
}

func (e *event) loaded(tag string) *dialog {
	if e.byTag != nil {
		return e.byTag[tag]
	}
	for _, d := range e.dialogs {
		if d.LocalTag == tag {
			return d
		}
	}
	return nil
}

// dialog returns the owner's with this tag, to work on, or nil.
func (e *event) dialog(tag string) *dialog {
	if d := e.loaded(tag); d != nil || !isTag(tag) {
		return d
	}
	kept := get(e, dialogs, e.owner, tag)
	if kept == nil {
		return nil
	}
	return e.hold(e.resumed(kept))
}

func (e *event) resumed(kept *dialog) *dialog {
	d := *kept
	d.inStore, d.due, d.anchored = true, d.Due(), d.Leg.Anchor
	e.agent.Resume(&d.Usage)
	return &d
}

// hold makes a dialog one of those that the event stores at its end.
func (e *event) hold(d *dialog) *dialog {
	const few = 8 // are searched without an index
	if e.dialogs = append(e.dialogs, d); len(e.dialogs) > few && e.byTag == nil {
		e.byTag = map[string]*dialog{}
		for _, d := range e.dialogs {
			e.byTag[d.LocalTag] = d
		}
	} else if e.byTag != nil {
		e.byTag[d.LocalTag] = d
	}
	return d
}

// of returns the dialog that a usage is part of. One that nobody wants has an empty one.
func (e *event) of(u *sip.Usage) *dialog {
	if d := e.loaded(u.LocalTag); d != nil && &d.Usage == u {
		return d
	}
	if i := slices.IndexFunc(e.dialogs, func(d *dialog) bool { return &d.Usage == u }); i >= 0 {
		return e.dialogs[i]
	}
	return new(dialog)
}

// find returns the dialog with a tag, or else its route. If it is another owner's, the event moves there.
func (e *event) find(tag string) (*dialog, route) {
	if d := e.dialog(tag); d != nil || !isTag(tag) {
		return d, route{}
	}
	key := routeKey(tag)
	r := get(e, routes, key.Owner, key.ID)
	if r.Owner != "" && r.Owner != e.owner {
		e.moveTo(r.Owner)
	}
	return nil, r
}

func (e *event) storeDialogs() {
	for _, d := range e.dialogs {
		d.Suspend()
		if d.localID != "" && e.arrival.plan.Owner == "" && !e.wrote && len(e.dialogs) == 1 && !d.Kept && d.Waiting(e.arrival.Message.Method) == nil {
			return // it is nobody's, and has changed nothing
		}
		if d.localID != "" && e.arrival.stranger {
			continue
		}
		d.localID = ""
		e.storeDialog(d)
	}
}

func (e *event) storeDialog(d *dialog) {
	key, index := dialogs.Key(e.owner, d.LocalTag), routeKey(d.LocalTag)
	over := d.IsOver() && (!d.Stated || d.Ended)
	switch {
	case !over:
		if e.put(key, dialogs.Of(d), 0); !d.inStore || d.Leg.Anchor != d.anchored {
			e.put(index, routes.Of(route{Owner: e.owner, Name: d.Name, Kind: d.Kind, ID: d.ID, Anchor: d.Leg.Anchor}), 0)
		}
	case len(d.Answers) > 0:
		e.put(index, routes.Of(route{Answers: d.Answers}), sip.TransactionLimit)
	case d.inStore:
		e.put(index, nil, 0)
	}
	if over && d.Stated && get(e, statedSessions, e.owner, "").Tag == d.LocalTag {
		e.put(statedSessions.Key(e.owner, ""), nil, 0)
	}
	if over && d.inStore {
		e.put(key, nil, 0)
	}
	if due := d.Due(); !due.Equal(d.due) {
		e.setTimer(key, due)
	}
}

func (d *dialog) key(owner identity.Key) procedure.Key {
	if d.Kind == "" {
		return procedure.Key{}
	}
	return procedure.Key{Owner: owner, Kind: d.Kind, ID: d.ID}
}

// ourContact completes the Contact that a procedure gave. With none, the agent writes the dialog's.
func (e *event) ourContact(d *dialog, given procedure.Contact) procedure.Contact {
	if given.URI == "" && d.Contact != "" {
		return procedure.Contact{}
	}
	_, params, _ := sipsyntax.Address(d.Contact)
	return procedure.Contact{
		URI:    cmp.Or(given.URI, e.site.PolicyOf(d.Role).Contact, e.site.NameOf(d.Role)),
		Params: cmp.Or(given.Params, strings.TrimPrefix(params, ";")),
	}
}

func (e *event) hopOf(d *dialog) *xmlsec.Hop { return e.router(nil).HopTo(d.Role, d.FarEnd) }

// Usage implements [sip.Owner].
func (e *event) Usage(tag string) *sip.Usage {
	if d := e.dialog(tag); d != nil {
		return &d.Usage
	}
	return nil
}

var happenings = [...]procedure.EventName{
	sip.Lost: procedure.Lost, sip.Cancelled: procedure.Cancelled, sip.Pracked: procedure.Pracked, sip.Unpracked: procedure.Unpracked, sip.Acked: procedure.Acked,
}

// Happened implements [sip.Owner].
func (e *event) Happened(u *sip.Usage, what sip.Happening, answer string) {
	if d := e.of(u); d.Kind != "" {
		happened := procedure.Event{Key: d.key(e.owner), Name: happenings[what], Dialog: d.Name}
		if answer != "" {
			happened.Response = procedure.Source{}.NewResponse(sipmsg.StatusOK, d.Party)
			happened.Response.SDP = answer
		}
		e.deliver(happened)
	}
}

// A statedSession has the tag of the dialog of a pre-established session that only the directory speaks of.
type statedSession struct {
	Tag string `json:"tag"`
}

var statedSessions = engine.NewShelf[statedSession]("host.stated-session", "the stated session", 1, nil)

// endStatedSession ends it with the log-in that has last spoken of it.
func (e *event) endStatedSession(logIn string) {
	if d := e.named(router.StatedSession("")); d != nil && (d.Source == nil || d.Source.LogIn == logIn) {
		d.End()
	}
}

// believeSession makes such a dialog from the Target-Dialog of a REFER, whose tags are as its recipient
// sees them (RFC 4538). Without one it takes the REFER's own Call-ID.
func (e *event) believeSession(in *sip.Incoming, user identity.URI) {
	name, state := router.StatedSession(user), in.Dialog()
	tag, publicID := e.derive(string(name), state.CallID), e.of(in.Usage).PublicID
	if request, err := refer.Read(in.Message.Message, e.hopOf(e.of(in.Usage))); err == nil && request.Dialog.CallID != "" && isTag(request.Dialog.LocalTag) {
		named := request.Dialog
		tag, state.CallID, state.Routes, state.Target = strings.Clone(named.LocalTag), strings.Clone(named.CallID), nil, publicID
		state.Remote = "<" + string(sip.URIOf(state.Remote)) + ">;tag=" + named.RemoteTag
	}
	if key := routeKey(tag); get(e, routes, key.Owner, key.ID).Owner != "" { // we have it already, or it is not the sender's to name
		return
	}
	if old := e.named(name); old != nil {
		old.Stated = false
	}
	state.LocalTag, state.Local, state.Confirmed = tag, "<"+string(sip.URIOf(state.Local))+">;tag="+tag, true
	d := *e.of(in.Usage)
	d.Usage, d.Name, d.Kind, d.Stated, d.localID, d.inStore, d.due = sip.Usage{Dialog: state}, name, "", true, "", false, time.Time{}
	d.Proxy = in.Usage.Proxy
	e.agent.Resume(&e.hold(&d).Usage)
	put(e, statedSessions, e.owner, "", statedSession{tag}, 0)
}
