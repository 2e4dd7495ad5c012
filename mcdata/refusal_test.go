package mcdata_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// Each case changes one fact of a system that allows five bytes, as a text and as a file.
func TestRefusals(t *testing.T) {
	four, five := optional.Of[uint](4), optional.Of[uint](5)
	const allowed = -1
	for name, c := range map[string]struct {
		toGroup bool
		edit    func(*system)
		status  sipmsg.Status
		sds, fd int
	}{
		"the sender's function is overloaded": {false, func(s *system) { s.sending.Overloaded = true }, 500, 0, 0},
		"the binding has expired": {false, func(s *system) {
			s.sending.User = procedure.Binding{ID: ann, PublicID: publicID(ann), Expires: start}
		}, 404, 141, 141},
		"no route":                      {true, func(s *system) { s.sending.Controlling = "" }, 404, 142, 142},
		"no profile":                    {false, func(s *system) { s.sending.Profile = nil }, 403, 200, 200},
		"a group needs no profile":      {true, func(s *system) { s.sending.Profile = nil }, 0, allowed, allowed},
		"the profile is disabled":       {true, func(s *system) { s.sending.Profile.Disabled = true }, 403, 200, 200},
		"not on the send list":          {false, func(s *system) { s.sending.Profile.SendList = profile.NewList(cat) }, 403, 229, 229},
		"past the profile's size":       {false, func(s *system) { s.sending.Profile.MaxOneToOneSize = four }, 403, 202, 202},
		"just the profile's size":       {false, func(s *system) { s.sending.Profile.MaxOneToOneSize = five }, 0, allowed, allowed},
		"past the size for signalling":  {true, func(s *system) { s.service.MaxSignallingSDSSize = four }, 403, 203, allowed},
		"the centre is overloaded":      {false, func(s *system) { s.control.Overloaded, s.control.Queue = true, true }, 500, 0, 0},
		"no such file":                  {false, func(s *system) { s.control.File.Missing = true }, 403, allowed, 212},
		"past the service's size":       {false, func(s *system) { s.service.MaxSDSSize, s.service.MaxFileSize = four, four }, 403, 218, 220},
		"the host knows a greater size": {false, func(s *system) { s.service.MaxFileSize, s.control.File.Size = five, optional.Of[uint](6) }, 403, allowed, 220},
		"no such group":                 {true, func(s *system) { s.control.Group = nil }, 404, 113, 113},
		"the document is unavailable":   {true, func(s *system) { s.control.Group, s.control.Unavailable = nil, 503 }, 503, 114, 114},
		"another group's document":      {true, func(s *system) { s.control.Group.ID = chief }, 500, 0, 0},
		"a regroup":                     {true, func(s *system) { s.control.Group.Regroup = true }, 501, 0, 0},
		"preconfigured and disabled":    {true, func(s *system) { s.control.Group.PreconfiguredOnly, s.control.Group.Disabled = true, true }, 403, 167, 115},
		"no member":                     {true, func(s *system) { s.control.Group = dataGroup(bob, cat) }, 403, 116, 116},
		"not allowed":                   {true, func(s *system) { s.control.Group.NoShortData, s.control.Group.NoFiles = true, true }, 403, 206, 213},
		"not supported":                 {true, func(s *system) { s.control.Group.Services = group.Speech }, 488, 207, 214},
		"no rule":                       {true, func(s *system) { s.control.Group.Rules = group.Rules{} }, 403, 201, 201},
		"past the member's size": {true, func(s *system) {
			s.control.Group.Members = group.NewMembers(group.Member{ID: ann, DataID: ann, MaxDataSize: four})
		}, 403, 208, 208},
		"past the group's size":         {true, func(s *system) { s.control.Group.MaxSDSSize, s.control.Group.MaxFileSize = four, four }, 403, 217, 208},
		"another client is affiliated":  {true, func(s *system) { s.affiliate(ann, near, "urn:radio:2") }, 403, 120, 120},
		"no other member is affiliated": {true, func(s *system) { s.control.Group = dataGroup(ann, eve) }, 403, 198, 198},
	} {
		t.Run(name, func(t *testing.T) {
			for i, o := range []mcdata.Outgoing{{Payloads: text("hello")}, {FileURL: plan, Metadata: "size:5"}} {
				s := newSystem(t)
				c.edit(s)
				o.Client, o.To = "urn:radio:1", bob
				if c.toGroup {
					o.To, o.Group = "", fire
				}
				if out, want := s.send(ann, o), []int{c.sds, c.fd}[i]; want == allowed {
					assert.Equal(t, sipmsg.StatusAccepted, out.Verdict.Status, out.Verdict)
				} else {
					refused(t, out, c.status, want)
				}
			}
		})
	}
}

func TestAMessageOfTheWrongShape(t *testing.T) {
	sds, fd, report := "\x01"+head, "\x02"+head, "\x05\x02"+head
	const url = "\x78\x00\x02\x04u"
	for name, c := range map[string]struct {
		draft   mcxtest.Draft
		status  sipmsg.Status
		warning int
	}{
		"another sender in the signalling": {draft(mcpttinfo.OneToOneSDS, sds+"\x51\x00\x12"+string(eve), hi), 403, 0},
		"another sender in a notification": {draft("", report+"\x51\x00\x12"+string(eve)), 403, 0},
		"no request-type":                  {draft("", sds, hi), 404, 142},
		"no group":                         {draft(mcpttinfo.GroupSDS, sds, hi), 404, 142},
		"one target twice":                 {draft(mcpttinfo.OneToOneSDS, sds, hi).WithTargets(bob, bob), 403, 204},
		"no target":                        {draft(mcpttinfo.OneToOneFD, fd+url).WithTargets(), 403, 205},
		"no payload":                       {draft(mcpttinfo.OneToOneSDS, sds), 403, 199},
		"a file's signalling":              {draft(mcpttinfo.OneToOneSDS, fd, hi), 403, 199},
		"two files":                        {draft(mcpttinfo.OneToOneFD, fd+url, fd+url), 403, 209},
		"two URLs":                         {draft(mcpttinfo.OneToOneFD, fd+url+url), 403, 210},
		"a text for a URL":                 {draft(mcpttinfo.OneToOneFD, fd+"\x78\x00\x02\x01u"), 403, 211},
		"two notifications":                {draft("", report, report), 400, 0},
		"a notification for nobody":        {draft("", report).WithTargets(), 403, 145},
		"the server's own notification":    {draft("notify", "\x09\x01"+head), 501, 0},
	} {
		t.Run(name, func(t *testing.T) { refused(t, newSystem(t).submit(ann, c.draft.Build(t)), c.status, c.warning) })
	}
}

func TestReadMessageRefuses(t *testing.T) {
	sds := "\x01" + head
	for name, c := range map[string]struct {
		draft mcxtest.Draft
		want  error
	}{
		"two payload parts":     {draft(mcpttinfo.OneToOneSDS, sds, hi, hi), mcx.ErrMalformed},
		"signalling as payload": {draft(mcpttinfo.OneToOneSDS, sds).WithPart(sipmsg.TypeMCDataPayload, sds), mcx.ErrMalformed},
		"a broken list":         {draft(mcpttinfo.OneToOneSDS, sds, hi).WithTargets().WithPart(sipmsg.TypeResourceLists, "<"), mcx.ErrMalformed},
		"an ad hoc group":       {draft("ad-hoc-group-sds", sds, hi), procedure.ErrOtherProcedure},
		"a temporary group":     {draft(mcpttinfo.GroupSDS, sds, hi).WithInfo(func(i *mcpttinfo.Info) { i.AssociatedGroup = optional.Of(fire) }), procedure.ErrOtherProcedure},
		"protected signalling":  {draft(mcpttinfo.OneToOneSDS, "\x41"+head, hi), procedure.ErrOtherProcedure},
		"nothing":               {draft(""), procedure.ErrOtherProcedure},
		"an INVITE":             {mcxtest.NewRadio("ann").PrivateCall(bob), procedure.ErrOtherProcedure},
	} {
		_, err := mcdata.ReadMessage(c.draft.Build(t), nil)
		assert.ErrorIs(t, err, c.want, name)
	}
}

func TestACutMessageGets400WithTheOffsetAndTheElement(t *testing.T) {
	_, err := mcdata.ReadMessage(draft(mcpttinfo.OneToOneSDS, "\x01"+head, hi[:len(hi)-1]).Build(t), nil)
	verdict := procedure.Policy{PSI: near}.Refusal(err)
	mcxtest.Refused(t, verdict, sipmsg.StatusBadRequest, 0)
	assert.Contains(t, verdict.String(), "offset 2: Payload is cut short")
}

func TestAProtectedMessageWithNoKeys(t *testing.T) {
	s := newSystem(t)
	s.protected = true
	msg := s.encode(ann, mcdata.Outgoing{To: bob, Payloads: text("hello")})
	s.protected = false
	refused(t, s.originate(ann, msg), sipmsg.StatusForbidden, 139)
	refused(t, s.at(near).Originating(s.read(msg, ann), s.sending), sipmsg.StatusNotFound, 141)
}

func TestTheRecipientsFunctionRefuses(t *testing.T) {
	s := newSystem(t)
	private, public := s.send(ann, mcdata.Outgoing{To: bob, Payloads: text("hello")}).Send[0], s.send(ann, mcdata.Outgoing{Group: fire, Payloads: text("hello")}).Send[0]
	s.receiving.Profile = &profile.Data{IncomingList: profile.NewList(cat)}
	refused(t, s.terminate(private), sipmsg.StatusForbidden, 230)
	mcxtest.Allowed(t, s.terminate(public).Verdict)
	s.receiving.Profile.Rights = profile.Grant("allow-one-to-one-communication-from-any-user")
	mcxtest.Allowed(t, s.terminate(private).Verdict)

	for _, bound := range []procedure.Binding{binding(eve), {ID: bob, PublicID: publicID(bob), Expires: start}} {
		s.receiving.User = bound
		refused(t, s.terminate(private), sipmsg.StatusNotFound, 0)
	}
}

func TestOnlyARecipientCanNotify(t *testing.T) {
	s := newSystem(t)
	s.affiliate(cat, far)
	m := s.received(mcdata.Outgoing{Group: fire, Payloads: text("hello"), Request: datamsg.ReportReading})
	read := m.Notification(datamsg.Read)
	otherID, otherSender, otherGroup, noGroup := read, read, read, read
	otherID.ID, otherSender.To, otherGroup.Group, noGroup.Group = mcdata.NewID(), cat, chief, ""

	refused(t, s.send(cat, read), sipmsg.StatusForbidden, 216)
	refused(t, s.send(eve, read), sipmsg.StatusForbidden, 116)
	refused(t, s.send(eve, noGroup), sipmsg.StatusForbidden, 216)
	for _, forged := range []mcdata.Outgoing{otherID, otherSender, otherGroup, m.Notification(datamsg.DownloadAccepted)} {
		refused(t, s.send(bob, forged), sipmsg.StatusForbidden, 216)
	}
	assert.Len(t, s.deliver(s.send(bob, read)), 1)

	s.control.Group = nil
	refused(t, s.send(bob, read), sipmsg.StatusNotFound, 113)
	s.sending.Controlling = ""
	refused(t, s.send(bob, read), sipmsg.StatusNotFound, 142)
}

func TestOutgoingFieldsMustGoTogether(t *testing.T) {
	m := newSystem(t).received(mcdata.Outgoing{To: bob, Payloads: text("hello")})
	for name, o := range map[string]mcdata.Outgoing{
		"for nobody":             {Payloads: text("a")},
		"a user and a group":     {To: bob, Group: fire, Payloads: text("a")},
		"a group as an alias":    {Group: fire, ToAlias: true, Payloads: text("a")},
		"empty":                  {To: bob},
		"a file and a text":      {To: bob, FileURL: plan, Payloads: text("a")},
		"metadata with no file":  {To: bob, Metadata: "size:1", Payloads: text("a")},
		"a server's disposition": m.Notification(datamsg.FileExpired),
	} {
		_, err := o.Encode(near, nil, start)
		assert.ErrorIs(t, err, mcx.ErrMalformed, name)
	}
}
