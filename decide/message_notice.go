package decide

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// News of emergencies on its way to a user's clients. A client believes what it has read last, and a
// MESSAGE that is repeated can arrive after a newer one. The controlling function puts that right,
// but it hears only of the first client to answer, and nothing of an INVITE whose call is over. For
// the rest we do.

// A storedNotice is a controlling function's MESSAGE, or what one of its INVITEs says as a MESSAGE.
type storedNotice struct {
	Serial string `json:"serial"` // tells it from every other
	Wire   []byte `json:"message"`
	Source Source `json:"secret,omitzero"`
}

func (n *storedNotice) check() error {
	if len(n.Wire) == 0 {
		return errors.New("it lacks its MESSAGE")
	}
	return nil
}

// An openInvite is an INVITE with a notice in it that has no final response. It is repeated even after
// its call has ended, since it cannot be cancelled until the client has responded (RFC 3261 9.1).
type openInvite struct {
	Notice string `json:"notice"` // the ID of a sentNotice
}

var (
	// latestNotices are by topic: a group's emergency or peril, or one alert in it.
	latestNotices = engine.Shelf[storedNotice]{Kind: "decide.notice", Codec: stored.Codec[storedNotice]{Name: "the latest notice", Version: 1, Check: (*storedNotice).check}}
	openInvites   = engine.Shelf[openInvite]{Kind: "decide.open-invite", Codec: stored.Codec[openInvite]{Name: "the open INVITE", Version: 1, Check: func(o *openInvite) error {
		if len(strings.Fields(o.Notice)) < 2 {
			return errors.New("it names no notice and client")
		}
		return nil
	}}}
)

// sentNotice is the kind of key whose ID is a notice's serial, its client and its topics, with spaces between them.
const sentNotice procedure.Kind = "decide.sent-notice"

// longestInvite outlasts an INVITE that rings for three minutes, and its CANCEL.
const longestInvite = 5 * time.Minute

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, " ")))
	return hex.EncodeToString(sum[:12])
}

func (a *Alert) topics() (topics []string) {
	info := a.Info
	group := string(mcmsg.URIIn(info.CallingGroup).Key())
	if group != "" && (!info.Emergency.IsZero() || !info.ImminentPeril.IsZero()) {
		topics = append(topics, digest(group))
	}
	if group != "" && !info.Alert.IsZero() {
		topics = append(topics, digest(group, string(cmp.Or(mcmsg.URIIn(info.OriginatedBy), mcmsg.URIIn(info.CallingUser)).Key())))
	}
	return topics
}

func (a *Alert) sentID(serial string, to identity.URI) string {
	return strings.Join(append([]string{digest(serial), digest(string(to))}, a.topics()...), " ")
}

// stored leaves out any access token and group key. It returns nil for a notice that cannot be written,
// and so could not be sent either.
func (a *Alert) stored(serial string) *storedNotice {
	message := engine.ToServer(a.Source(), sipmsg.MESSAGE, "sip:stored.invalid")
	message.Header, message.Info, message.Location = a.Header, new(engine.Run).ForClient(a.Info, mcx.MCPTT), a.Location
	if wire := storeRequest(*message); wire != nil {
		return &storedNotice{serial, wire, a.Source()}
	}
	return nil
}

// noteLatest keeps a notice for as long as an older one can be under way.
func (d *decision) noteLatest(a *Alert) {
	if len(d.facts.Clients) < 2 && len(openInvites.List(&d.Run, d.user))+len(latestNotices.List(&d.Run, d.user)) == 0 {
		return
	}
	if kept := a.stored(d.facts.Seed); kept != nil {
		for _, topic := range a.topics() {
			latestNotices.Keep(&d.Run, d.user, topic, *kept, longestInvite)
		}
	}
}

// sendNotice passes a notice on to these clients. Only its own request's reply waits for theirs.
func (d *decision) sendNotice(a *Alert, serial string, clients []Client, back procedure.PassBack) {
	if len(clients) == 0 {
		return
	}
	message := a.Source().NewRequest(sipmsg.MESSAGE, "", Recipient{})
	message.Header = mcmsg.AppendNamed(nil, a.Header, mcmsg.Carried...)
	message.Header.Add("P-Asserted-Service", mcmsg.MCPTTService)
	message.Info, message.PassBack = d.ForClient(a.Info, mcx.MCPTT), back
	d.AddReport(message, a.Location)
	for _, next := range toEach(message, clients) {
		next.Key = procedure.Key{Owner: d.user, Kind: sentNotice, ID: a.sentID(serial, next.URI)}
		d.Send(next)
	}
}

// tell sends a stored notice to some of the user's clients.
func (d *decision) tell(n *storedNotice, chosen func(Client) bool) {
	msg, err := sipmsg.Parse(n.Wire)
	var a *Alert
	if err == nil {
		a, err = ReadAlert(msg, atRest)
	}
	if err != nil {
		d.skipped("the stored notice cannot be read: " + err.Error())
		return
	}
	a.reception.Source = n.Source
	d.sendNotice(a, n.Serial, d.boundRecipients("", chosen), 0)
}

func (d *decision) boundRecipients(group identity.URI, chosen func(Client) bool) []Client {
	return slices.DeleteFunc(d.facts.recipients(d.user, group), func(c Client) bool { return !c.ValidAt(d.facts.Now) || c.ID.Key() != d.user || !chosen(c) })
}

// followUp repeats the latest word to a client that has just had an older one.
func (d *decision) followUp(sent string) {
	fields := strings.Fields(sent)
	for _, topic := range fields[min(2, len(fields)):] {
		if latest, found := latestNotices.Get(&d.Run, d.user, topic); found && digest(latest.Serial) != fields[0] {
			d.tell(&latest, func(to Client) bool { return digest(string(to.PublicID)) == fields[1] })
			d.did("a newer notice may have been overtaken, so the client gets it again")
		}
	}
}

// inviteOver follows the final response to an INVITE of ours at a client.
func (d *decision) inviteOver(dialog procedure.DialogID, goesOn bool) {
	if open, found := openInvites.Get(&d.Run, d.user, string(dialog)); found {
		if openInvites.Delete(&d.Run, d.user, string(dialog)); !goesOn {
			d.followUp(open.Notice)
		}
	}
}
