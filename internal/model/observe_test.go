package model

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/textproto"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

var now = time.Date(2030, time.March, 1, 12, 0, 0, 0, time.UTC)

// observe acts as the library's host. What the library sends is read back with
// the standard library, so that a reader cannot undo a writer's mistake.
func observe(t *testing.T, s scenario) (outcome, procedure.Trace) {
	t.Helper()
	h := host{t: t, s: s, policy: decide.Policy{
		PSI:                 serverPSI,
		Codecs:              typed[decide.Codec](s.Policy.Codecs),
		Priorities:          typed[decide.Priority](s.Policy.Priorities),
		NoPriorityException: s.Policy.NoPriorityException,
		StrictFirstToAnswer: s.Policy.StrictFirstToAnswer,
	}}
	var err error
	h.request, err = sipmsg.Parse([]byte(s.request()))
	require.NoError(t, err)
	if s.Profile != nil {
		h.profile, err = profile.Parse([]byte(s.Profile.xml()))
		require.NoError(t, err)
	}
	if s.Facts.Bound {
		h.binding = decide.Binding{ID: userID, PublicID: userPublic}
	}
	if s.Facts.Expires {
		h.binding.Expires = now.Add(time.Duration(s.Facts.SecondsTo) * time.Second)
	}
	if s.Terminating {
		return h.terminate()
	}
	return h.originate()
}

type host struct {
	t       *testing.T
	s       scenario
	policy  decide.Policy
	request *sipmsg.Message
	profile *profile.Profile
	binding decide.Binding
}

func (h host) originate() (outcome, procedure.Trace) {
	call, err := decide.ReadCall(h.request, nil)
	if err == nil && call.SessionType() == mcpttinfo.AmbientSession { // which the model does not cover
		err = decide.ErrOtherProcedure
	}
	if err != nil {
		return h.unread(err)
	}
	f := h.s.Facts
	given := decide.OriginatingFacts{
		Now:               now,
		Overloaded:        f.Overloaded,
		Profile:           h.profile,
		Affiliations:      identity.NewSet(typed[identity.URI](f.Affiliations)...),
		GroupCalls:        f.GroupCalls,
		ActiveAliases:     identity.NewSet(typed[identity.URI](f.ActiveAliases)...),
		ChatBarred:        f.ChatBarred,
		PrearrangedBarred: f.PrearrangedBarred,
		Session: decide.Session{
			SDP:      offer{Audio: "AMR-WB/16000", Floor: f.SessionFloor}.sdp("session"),
			Priority: decide.Priority(f.SessionPriority),
		},
	}
	if slices.ContainsFunc(h.request.AssertedIdentities(), h.binding.PublicID.Equal) {
		given.Caller = h.binding
	}
	if f.Routed {
		given.Controlling = controlling
	}
	if f.StoredLocation {
		given.LastLocationAt = given.Now
		given.LastLocation, err = location.Parse([]byte(reportXML("stored")))
		require.NoError(h.t, err)
	}

	result := h.policy.Originating(call, given)
	o := h.outcome(result.Verdict, result.Invite)
	o.Affiliate, o.NotifyOwed = who(string(result.Affiliate)), result.NotifyOwed
	return o, result.Trace
}

func (h host) terminate() (outcome, procedure.Trace) {
	call, err := decide.ReadInvitation(h.request, nil)
	if err == nil && call.SessionType() != mcpttinfo.Private && call.SessionType() != mcpttinfo.FirstToAnswer { // the model covers no other
		err = decide.ErrOtherProcedure
	}
	if err != nil {
		return h.unread(err)
	}
	given := decide.Facts{HostFacts: procedure.HostFacts{Now: now, Overloaded: h.s.Facts.Overloaded, Seed: "call", Dialog: "dialog", Stored: procedure.NewMemory()}}
	if call.Callee().Equal(userID) {
		given.Profile, given.AnswerMode = h.profile, answermode.Mode(h.s.Facts.Setting)
		given.Clients = []decide.Client{{Binding: h.binding, AnswerMode: given.AnswerMode}}
	}

	result := h.policy.Invitation(call, given)
	o := h.outcome(result.Verdict, nil)
	if result.Verdict.Allowed {
		o.Invite, o.Commencement = h.invite(result.Send[0]), result.Notes[0].Attrs[0].Value.String()
	}
	if result.Provisional != nil {
		start, header, _ := h.read(result.Provisional.Encode(h.request, nil))
		o.Provisional = start[1] + " " + header.Get("P-Answer-State")
	}
	return o, result.Verdict.Trace
}

func (h host) unread(err error) (outcome, procedure.Trace) {
	if errors.Is(err, decide.ErrOtherProcedure) {
		return outcome{Verdict: otherProcedure}, nil
	}
	refusal := h.policy.Refusal(err)
	return h.outcome(refusal, nil), refusal.Trace
}

func (h host) outcome(v decide.Verdict, request *decide.Request) outcome {
	o := outcome{Verdict: allowed, Reply: int(v.Status)}
	if !v.Allowed {
		o = outcome{Verdict: fmt.Sprint(int(v.Status))}
	}
	if v.Warning != 0 {
		o.Verdict += fmt.Sprint("/", v.Warning.Number())
	}
	if v.Status != 0 {
		start, header, _ := h.read(v.Reply(h.request), nil)
		require.Equal(h.t, fmt.Sprint(int(v.Status)), start[1])
		if v.Warning != 0 {
			require.Contains(h.t, header.Get("Warning"), fmt.Sprintf(`"%d `, v.Warning.Number()))
		}
		o.ReferSub = header.Get("Refer-Sub")
	}
	if request != nil {
		o.Invite = h.invite(request)
	}
	return o
}

func (h host) invite(request *decide.Request) invite {
	start, header, body := h.read(request.Encode(nil))
	require.Equal(h.t, "INVITE", start[0])
	out := invite{URI: start[1], Priority: items(header, "Resource-Priority")}
	for _, value := range items(header, "P-Asserted-Identity") {
		out.Asserted = append(out.Asserted, strings.Trim(value, "<>"))
	}
	for _, value := range items(header, "Answer-Mode") {
		out.AnswerMode = append(out.AnswerMode, strings.ToLower(value))
	}
	for _, value := range items(header, "Priv-Answer-Mode") {
		out.PrivAnswerMode = append(out.PrivAnswerMode, strings.ToLower(value))
	}
	h.readBody(&out, header.Get("Content-Type"), body)
	return out
}

// read returns the words of a message's start line, its header and its body.
func (h host) read(msg *sipmsg.Message, err error) ([]string, textproto.MIMEHeader, io.Reader) {
	require.NoError(h.t, err)
	wire, err := msg.Marshal()
	require.NoError(h.t, err)
	r := textproto.NewReader(bufio.NewReader(bytes.NewReader(wire)))
	start, err := r.ReadLine()
	require.NoError(h.t, err)
	header, err := r.ReadMIMEHeader()
	require.NoError(h.t, err)
	return strings.Fields(start), header, r.R
}

func (h host) readBody(out *invite, contentType string, body io.Reader) {
	mediaType, params, err := mime.ParseMediaType(contentType)
	require.NoError(h.t, err)
	switch mediaType {
	case "multipart/mixed":
		parts := multipart.NewReader(body, params["boundary"])
		for {
			p, err := parts.NextPart()
			if errors.Is(err, io.EOF) {
				return
			}
			require.NoError(h.t, err)
			h.readBody(out, p.Header.Get("Content-Type"), p)
		}
	case sdpType:
		text, err := io.ReadAll(body)
		require.NoError(h.t, err)
		for _, line := range strings.Split(string(text), "\r\n") {
			if name, found := strings.CutPrefix(line, "s="); found {
				out.Offer += name
			}
			if strings.HasPrefix(line, "a=fmtp:MCPTT ") && strings.Contains(line, "mc_implicit_request") {
				out.ImplicitFloor = true
			}
		}
	case infoType:
		out.Info = h.readInfo(body)
	case listType:
		var list struct {
			Entries []struct {
				URI string `xml:"uri,attr"`
			} `xml:"list>entry"`
		}
		require.NoError(h.t, xml.NewDecoder(body).Decode(&list))
		for _, entry := range list.Entries {
			out.Targets = append(out.Targets, target(entry.URI))
		}
	case locationType:
		var document struct {
			Report struct {
				ID string `xml:"ReportID,attr"`
			}
		}
		document.Report.ID = "no report"
		require.NoError(h.t, xml.NewDecoder(body).Decode(&document))
		out.Location += document.Report.ID
	default:
		h.t.Errorf("the INVITE has a body of type %s", mediaType)
	}
}

func (h host) readInfo(body io.Reader) info {
	var document struct {
		Params struct {
			Token       *struct{} `xml:"mcptt-access-token"`
			GroupKeys   *struct{} `xml:"MKFC-GKTPs"`
			Kind        string    `xml:"session-type"`
			RequestURI  string    `xml:"mcptt-request-uri>mcpttURI"`
			CallingUser string    `xml:"mcptt-calling-user-id>mcpttURI"`
			Emergency   string    `xml:"emergency-ind>mcpttBoolean"`
			Peril       string    `xml:"imminentperil-ind>mcpttBoolean"`
			Alias       string    `xml:"anyExt>functional-alias-URI>mcpttURI"`
			CalledAlias string    `xml:"anyExt>called-functional-alias-URI>mcpttURI"`
			ToAlias     string    `xml:"anyExt>call-to-functional-alias-ind"`
		} `xml:"mcptt-Params"`
	}
	require.NoError(h.t, xml.NewDecoder(body).Decode(&document))
	p := document.Params
	return info{
		Kind:        p.Kind,
		RequestURI:  target(p.RequestURI),
		CallingUser: who(p.CallingUser),
		Emergency:   p.Emergency,
		Peril:       p.Peril,
		Alias:       who(p.Alias),
		CalledAlias: who(p.CalledAlias),
		ToAlias:     p.ToAlias,
		Token:       p.Token != nil,
		GroupKeys:   p.GroupKeys != nil,
	}
}

// target is who, but lets URI headers and a method show: they must not go on.
func target(uri string) string {
	if strings.Contains(uri, "?") || strings.Contains(uri, ";method=") {
		return uri
	}
	return who(uri)
}

func items(header textproto.MIMEHeader, name string) (list []string) {
	for _, line := range header.Values(name) {
		for item := range strings.SplitSeq(line, ",") {
			list = append(list, strings.TrimSpace(item))
		}
	}
	return list
}

func typed[T ~string](values []string) (converted []T) {
	for _, value := range values {
		converted = append(converted, T(value))
	}
	return converted
}
