package mcxtest_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

func TestEachRequestIsForItsProcedure(t *testing.T) {
	bob, fire := mcxtest.ID("bob"), mcxtest.ID("fire")
	for _, ann := range []mcxtest.Radio{mcxtest.NewRadio("ann"), mcxtest.NewRadio("ann").Protected()} {
		peer := mcxtest.ControllingPeer()
		for want, drafts := range map[decide.Procedure][]mcxtest.Draft{
			decide.ForPrivateCall:               {ann.PrivateCall(bob), ann.PrivateCall(bob).ByRefer(mcxtest.ID("session"))},
			decide.ForFirstToAnswerCall:         {ann.FirstToAnswerCall(bob, fire)},
			decide.ForPrearrangedCall:           {ann.PrearrangedCall(fire).ImminentPeril()},
			decide.ForChatCall:                  {ann.ChatCall(fire)},
			decide.ForAmbientListening:          {ann.Listen(bob, mcpttinfo.RemoteInit)},
			decide.ForUnclearRefer:              {ann.Request(sipmsg.REFER).With("Refer-To", "<cid:missing@ims.example>")},
			decide.ForPriorityChange:            {ann.Invite("").Emergency().InDialog()},
			decide.ForSessionChange:             {ann.Invite("").InDialog(), ann.Request(sipmsg.UPDATE)},
			decide.ForLeaving:                   {ann.Request(sipmsg.BYE)},
			decide.ForResponse:                  {peer.Respond(ann.ChatCall(fire).Build(t), sipmsg.StatusOK)},
			decide.ForLogIn:                     {ann.LogIn(mcx.MCPTT, answermode.Automatic), ann.LogIn(mcx.MCData, "")},
			decide.ForAffiliation:               {ann.Affiliate(mcx.MCPTT, fire), ann.Affiliate(mcx.MCData), ann.WatchAffiliations(mcx.MCPTT)},
			decide.ForFunctionalAlias:           {ann.TakeAliases(mcx.MCPTT, fire), ann.TakeAliases(mcx.MCData)},
			decide.ForPreEstablishedSession:     {ann.OpenSession()},
			decide.ForEmergencyAlert:            {ann.Alert(fire), ann.CancelAlert(fire)},
			decide.ForRelayedMessage:            {ann.Relayed(mcpttinfo.CallBack, bob, "")},
			decide.ForLocationRequest:           {ann.AskPosition("1", bob)},
			decide.ForLocationReport:            {ann.ReportPosition("1", 52, 13)},
			decide.ForDataLocationConfiguration: {ann.ConfigureLocation(bob)},
			decide.ForShortData:                 {ann.ShortData(bob, "hello"), ann.GroupData(fire, "hello")},
			decide.ForFileDistribution:          {ann.ShareFile(bob, "https://files.example/map")},
			decide.ForDataNotification:          {ann.Notify(ann, "hello", datamsg.Read), ann.Notify(ann, "https://files.example/map", datamsg.DownloadCompleted)},
			decide.ForLocationConfiguration:     {ann.ConfigureMCPTTLocation(bob)},
			decide.ForLeavingByRefer:            {ann.Leave(mcxtest.ID("session"), mcxtest.ID("call"))},
			decide.ForUnknown: {
				ann.Request("!odd-Method0_*+`.%'~"), // RFC 4475 3.1.1.2
				ann.Request(sipmsg.OPTIONS), ann.Request(sipmsg.MESSAGE), ann.Request(sipmsg.SUBSCRIBE).With("Event", "dialog"),
				ann.ServiceRequest(sipmsg.INVITE, mcx.MCData),
			},
		} {
			for i, draft := range drafts {
				got, err := decide.Classify(draft.Build(t), ann.Hop)
				require.NoError(t, err, "%s %d", want, i)
				assert.Equal(t, want, got, i)
			}
		}
	}
}

func TestLogInAndDataHoldWhatWasAsked(t *testing.T) {
	ann := mcxtest.NewRadio("ann").Protected()
	logIn := ann.LogIn(mcx.MCPTT, answermode.Automatic).Build(t)
	assert.NotContains(t, mcxtest.Text(t, logIn), ann.Token)
	assert.Contains(t, mcxtest.Text(t, logIn), "<answer-mode>automatic<")
	assert.Equal(t, "0", ann.Affiliate(mcx.MCPTT).Build(t).Header.Get("Expires"))

	received, err := decide.Open(ann.GroupData(mcxtest.ID("fire"), "hello").Build(t), ann.Hop)
	require.NoError(t, err)
	require.Len(t, received.Other, 2)
	data, err := datamsg.Parse(received.Other[1].Body)
	require.NoError(t, err)
	assert.Equal(t, []datamsg.Payload{datamsg.Text("hello")}, data.Payloads)
}

func TestANotificationNamesItsOriginal(t *testing.T) {
	ann, bob := mcxtest.NewRadio("ann"), mcxtest.NewRadio("bob")
	signalling := func(d mcxtest.Draft) *datamsg.Message {
		m, err := datamsg.Parse(d.Parts[0].Body)
		require.NoError(t, err)
		return m
	}
	const url = "https://files.example/map"
	for what, original := range map[datamsg.Disposition]mcxtest.Draft{datamsg.Read: ann.ShortData(bob.ID, url), datamsg.DownloadCompleted: ann.ShareFile(bob.ID, url)} {
		notice := signalling(bob.Notify(ann, url, what))
		assert.Equal(t, what, notice.Disposition)
		assert.Equal(t, signalling(original).ID, notice.ID)
	}
}

func TestDataAsksForNotifications(t *testing.T) {
	ann, bob := mcxtest.NewRadio("ann").Protected(), mcxtest.NewRadio("bob")
	asked := func(d mcxtest.Draft) optional.Value[datamsg.Request] {
		message, err := mcdata.ReadMessage(d.Build(t), ann.Hop)
		require.NoError(t, err)
		return message.Signalling().Request
	}
	text := ann.ShortData(bob.ID, "hello")
	assert.Equal(t, optional.Of(datamsg.ReportReading), asked(text.AskingFor(datamsg.ReportReading)))
	assert.Zero(t, asked(text), "the first draft is as it was")
	assert.Equal(t, optional.Of(datamsg.ReportDownload), asked(ann.ShareFile(bob.ID, "https://files.example/map").AskingFor(datamsg.ReportDownload)))
}

func TestAMisusedDraftKeepsTheCause(t *testing.T) {
	ann, bob := mcxtest.NewRadio("ann"), mcxtest.NewRadio("bob")
	call, text := ann.PrivateCall(bob.ID), ann.ShortData(bob.ID, "hello")
	for cause, misused := range map[string]mcxtest.Draft{
		"only a text":               call.AskingFor(datamsg.ReportDelivery),
		"can ask for notifications": ann.Notify(bob, "hello", datamsg.Read).AskingFor(datamsg.ReportDelivery),
		"request":                   text.AskingFor(16),
		`"urn:other"`:               text.ForService("urn:other"),
		"a dialog needs":            call.Within(nil),
		"an ACK needs":              call.Ack(nil),
		"a response needs":          ann.Respond(nil, 200),
	} {
		for _, d := range []mcxtest.Draft{misused, misused.Cancel(), misused.Within(nil), misused.WithTargets(bob.ID).ByRefer(mcxtest.ID("session"))} {
			_, err := d.Encode()
			assert.ErrorContains(t, err, cause)
		}
	}
}

func TestForServiceKeepsTheSendersHeader(t *testing.T) {
	for header, d := range map[string]mcxtest.Draft{
		"P-Preferred-Service": mcxtest.NewRadio("ann").ServiceRequest(sipmsg.MESSAGE, mcx.MCData),
		"P-Asserted-Service":  mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCData),
	} {
		routed := d.ForService(mcx.ICSIMCDataFD)
		assert.Equal(t, string(mcx.ICSIMCDataFD), routed.Header.Get(header))
		assert.Equal(t, mcx.TagMCDataFD.AcceptContact(), routed.Header.Get("Accept-Contact"))
		assert.Len(t, routed.Header, len(d.Header))
	}
}
