package sip

import (
	"bytes"
	"encoding/base64"
	"errors"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mcx/mcx/sipmsg"
)

// How a usage leaves the store for an event, and goes back.

// Resume prepares a copy of a stored usage for this event. It then shares nothing that may change with the stored one.
func (a *Agent) Resume(u *Usage) {
	u.agent, u.In, u.Out, u.Referrals = a, slices.Clone(u.In), slices.Clone(u.Out), slices.Clone(u.Referrals)
	for i, stored := range u.In {
		in := *stored
		in.Usage, u.In[i] = u, &in
	}
	for i, stored := range u.Out {
		o := *stored
		o.usage, u.Out[i] = u, &o
	}
	if u.Exact != nil {
		u.Routes = slices.Clone(u.Routes)
		for i, text := range u.texts(nil) {
			*text = string(u.Exact[i])
		}
	}
	u.Exact, u.Answers = nil, slices.Clip(u.Answers)
	for len(u.Answers) > 0 && u.Answers[0].Until <= a.Now.UnixMilli() {
		u.Answers = u.Answers[1:]
	}
}

// Suspend prepares the usage to be stored. Of a request that has come it keeps only what the responses need,
// and so no access token.
func (u *Usage) Suspend() {
	u.agent, u.Exact = nil, nil
	for _, in := range u.In {
		in.Usage = nil
		in.shrink()
	}
	for _, o := range u.Out {
		o.usage, o.Encode = nil, nil
	}
	if len(u.Answers) == 0 {
		u.Answers = nil
	}
	texts := u.texts(make([]*string, 0, 16))
	if slices.ContainsFunc(texts, func(text *string) bool { return !utf8.ValidString(*text) }) {
		for _, text := range texts {
			u.Exact = append(u.Exact, []byte(*text))
		}
	}
}

// texts appends the strings whose bytes the far end may choose.
func (u *Usage) texts(all []*string) []*string {
	all = append(all, &u.CallID, &u.Local, &u.Remote, &u.RemoteTag, (*string)(&u.Target), &u.Contact, &u.Event, &u.Media.Current, &u.Media.Offered)
	for i := range u.Routes {
		all = append(all, &u.Routes[i])
	}
	for _, o := range u.Out {
		all = append(all, (*string)(&o.Sent.NextHop))
	}
	return all
}

// forResponses are the headers of a request that its responses and its dialog depend on.
var forResponses = slices.Concat(copiedFromRequest, []string{"Contact", "Require", "Supported", "Session-Expires", "Expires", "Event"})

// noURI stands in a stored request whose own URI is not needed, or not known yet.
const noURI = "sip:stored.invalid"

func (in *Incoming) shrink() {
	switch method := in.Message.Method; {
	case in.Final && !in.hasSucceeded(): // it only waits for its ACK
		in.Offer = nil
	case method == sipmsg.INVITE || method == sipmsg.UPDATE:
		in.Offer = in.offer()
	}
	if in.Shrunk {
		return
	}
	short := &sipmsg.Message{Method: in.Message.Method, RequestURI: noURI, Header: make(sipmsg.Header, 0, 10)}
	for _, f := range in.Message.Header {
		if slices.ContainsFunc(forResponses, f.Is) {
			short.Header = append(short.Header, f)
		}
	}
	in.Message, in.Shrunk = Wire{short}, true
}

// Check refuses a usage that could not have been stored, and on which an event would panic or never end.
func (u *Usage) Check() error {
	switch {
	case u.LocalTag == "":
		return errors.New("it lacks its tag")
	case slices.ContainsFunc(u.In, isBrokenIncoming), slices.ContainsFunc(u.Out, isBrokenOutgoing):
		return errors.New("a transaction lacks its message, its stage or its time limit")
	case u.Exact != nil && len(u.Exact) != len(u.texts(nil)):
		return errors.New("it has the wrong number of exact texts")
	}
	return CheckAnswers(u.Answers)
}

// CheckAnswers refuses answers that could not have been stored.
func CheckAnswers(answers []Answer) error {
	if slices.ContainsFunc(answers, func(a Answer) bool { return a.Status < 200 || a.Status > 699 }) {
		return errors.New("an answer has no final status")
	}
	return nil
}

func isBrokenIncoming(in *Incoming) bool {
	return in == nil || in.Message.Message == nil || in.Limit.IsZero() || in.Again.isBroken() || (in.Final || in.AwaitPrack) && in.Last.Message == nil
}

func isBrokenOutgoing(o *Outgoing) bool {
	if o == nil || o.Sent.Message.Message == nil || o.Again.isBroken() {
		return true
	}
	return o.Stage != queued && (o.Limit.IsZero() || o.Stage != paused && o.Stage != sent && o.Stage != completed)
}

// A Wire is a message, or none, that is stored as its bytes. It is shared, and never changed.
type Wire struct{ *sipmsg.Message }

// MarshalJSON writes the bytes in base64.
func (w Wire) MarshalJSON() ([]byte, error) {
	data, err := w.Marshal()
	text := append(make([]byte, 0, base64.StdEncoding.EncodedLen(len(data))+2), '"')
	return append(base64.StdEncoding.AppendEncode(text, data), '"'), err
}

// UnmarshalJSON reads what MarshalJSON wrote. [sipmsg.Parse] gets only the start line, since
// a message of ours is past its limits if it follows from one that is at them.
func (w *Wire) UnmarshalJSON(text []byte) error {
	data, err := base64.StdEncoding.AppendDecode(nil, bytes.Trim(text, `"`))
	if err != nil {
		return err
	}
	head, body, _ := bytes.Cut(data, []byte("\r\n\r\n"))
	lines := strings.Split(string(head), "\r\n")
	if lines[len(lines)-1] != "Content-Length: "+strconv.Itoa(len(body)) {
		return errors.New("a message is cut short")
	}
	msg, err := sipmsg.Parse([]byte(lines[0] + "\r\n\r\n"))
	if err != nil {
		return err
	}
	for _, line := range lines[1 : len(lines)-1] {
		name, value, _ := strings.Cut(line, ": ")
		msg.Header.Add(name, value)
	}
	if len(body) > 0 {
		msg.Body = body
	}
	w.Message = msg
	return msg.Check()
}
