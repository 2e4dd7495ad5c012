package mcxtest

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

// Alert returns the MESSAGE that raises an emergency alert in a group.
func (r Radio) Alert(group identity.URI) Draft { return r.alert(group, true) }

// CancelAlert returns the MESSAGE that cancels the user's own alert.
func (r Radio) CancelAlert(group identity.URI) Draft { return r.alert(group, false) }

func (r Radio) alert(group identity.URI, raised bool) Draft {
	return r.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).About(group).WithInfo(func(i *mcpttinfo.Info) { i.Alert = optional.Of(raised) })
}

// Relayed returns the MESSAGE that asks something of another user's client. The target is as
// for [decide.NewRelayed].
func (r Radio) Relayed(service mcpttinfo.RelayedService, recipient, target identity.URI) Draft {
	d := r.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets(recipient)
	d.Info = decide.NewRelayed(service, recipient, target).Info
	return d
}

// Listen returns the INVITE for ambient listening. With mcpttinfo.RemoteInit the radio hears
// the other user, and with mcpttinfo.LocalInit it is heard.
func (r Radio) Listen(user identity.URI, kind mcpttinfo.AmbientListening) Draft {
	return r.Invite(mcpttinfo.AmbientSession).WithTargets(user).WithInfo(func(i *mcpttinfo.Info) { i.AmbientListening = kind })
}

// AskPosition returns the MESSAGE that asks where users are. Their reports come with this ID.
func (r Radio) AskPosition(id string, users ...identity.URI) Draft {
	return r.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets(users...).WithLocation(&location.Document{Request: &location.Request{ID: id}})
}

// ReportPosition returns the MESSAGE that answers the request with this ID.
func (r Radio) ReportPosition(id string, latitude, longitude float64) Draft {
	doc := Report(latitude, longitude)
	doc.Report.ID = id
	return r.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(doc)
}

// ShortData returns the MCData MESSAGE that sends a text to a user. Its IDs depend on the
// radio's name and the text alone. It asks for no notification unless [Draft.AskingFor] says so.
func (r Radio) ShortData(user identity.URI, text string) Draft {
	return r.shortData("one-to-one-sds", text).WithTargets(user)
}

// GroupData is [Radio.ShortData] for a group.
func (r Radio) GroupData(group identity.URI, text string) Draft {
	return r.shortData("group-sds", text).About(group)
}

// ShareFile returns the MCData MESSAGE that tells a user where to download a file. Its IDs
// depend on the radio's name and the URL alone.
func (r Radio) ShareFile(user identity.URI, url string) Draft {
	signalling := r.signalling(datamsg.FD, url)
	signalling.Payloads = []datamsg.Payload{{Type: datamsg.ContentFileURL, Data: []byte(url)}}
	return r.data(mcx.ICSIMCDataFD, "one-to-one-fd", signalling).WithTargets(user)
}

// AskingFor returns a text or a file's announcement that asks for notifications, such as
// [datamsg.ReportDelivery]. For any other draft it returns one that cannot be built.
func (d Draft) AskingFor(reports datamsg.Request) Draft {
	i := slices.IndexFunc(d.Parts, func(p sipmsg.Part) bool { return p.Type == sipmsg.TypeMCDataSignalling })
	if i < 0 {
		return d.failed(errNotData)
	}
	signalling, err := datamsg.Parse(d.Parts[i].Body)
	if err != nil || signalling.Type != datamsg.SDS && signalling.Type != datamsg.FD {
		return d.failed(cmp.Or(err, errNotData))
	}
	signalling.Request = optional.Of(reports)
	d.Parts = slices.Clone(d.Parts)
	if d.Parts[i].Body, err = signalling.Marshal(); err != nil {
		return d.failed(err)
	}
	return d
}

var errNotData = errors.New("only a text or a file's announcement can ask for notifications")

// Notify returns the MESSAGE that tells the sender of a text or a file what has become of it.
// The content is the text or the URL that the sender's draft was made with.
func (r Radio) Notify(sender Radio, content string, what datamsg.Disposition) Draft {
	signalling, service := sender.signalling(what.Type(), content), mcx.ICSIMCDataFD
	signalling.Disposition = what
	if what.Type() == datamsg.SDSNotification {
		service = mcx.ICSIMCDataSDS
	}
	return r.data(service, "", signalling).WithTargets(sender.ID)
}

func (r Radio) shortData(kind mcpttinfo.RequestType, text string) Draft {
	return r.data(mcx.ICSIMCDataSDS, kind, r.signalling(datamsg.SDS, text)).
		withData(sipmsg.TypeMCDataPayload, &datamsg.Message{Type: datamsg.Data, Payloads: []datamsg.Payload{datamsg.Text(text)}})
}

func (r Radio) signalling(kind datamsg.Type, content string) *datamsg.Message {
	digest := sha256.Sum256([]byte(r.Name + " " + content))
	return &datamsg.Message{Type: kind, Time: time.Unix(0, 0), Conversation: datamsg.UUID(digest[:16]), ID: datamsg.UUID(digest[16:])}
}

func (r Radio) data(service mcx.ICSI, kind mcpttinfo.RequestType, signalling *datamsg.Message) Draft {
	d := r.ServiceRequest(sipmsg.MESSAGE, mcx.MCData).ForService(service)
	d.Info.RequestType = kind
	return d.withData(sipmsg.TypeMCDataSignalling, signalling)
}

// withData leaves the part empty if the message is too long, which its reader refuses.
func (d Draft) withData(mediaType sipmsg.MediaType, m *datamsg.Message) Draft {
	body, _ := m.Marshal()
	return d.WithPart(mediaType, string(body))
}
