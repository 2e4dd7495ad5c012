package sip

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

const (
	leastInterval   = 90 * time.Second // RFC 4028 4
	defaultInterval = 30 * time.Minute
	refreshRetries  = 2
)

// A session timer ends a session whose far end has vanished (RFC 4028). Every session
// has one: where the far end knows of no timers, we refresh on our own.

// readInterval reads Session-Expires or Min-SE. It is zero if the value is broken.
func readInterval(value string) time.Duration {
	number, _, _ := strings.Cut(value, ";")
	seconds, _ := strconv.ParseUint(sipsyntax.Trim(number), 10, 32)
	return time.Duration(seconds) * time.Second
}

func formatInterval(d time.Duration) string { return strconv.FormatInt(int64(d/time.Second), 10) }

func refresherOf(h sipmsg.Header) string {
	_, params, _ := strings.Cut(h.Get("Session-Expires"), ";")
	refresher, _ := sipsyntax.Param(params, "refresher")
	if refresher = sipsyntax.Lower(refresher); refresher != "uac" && refresher != "uas" {
		return ""
	}
	return refresher
}

// startTimer starts the timer afresh, from the 2xx of a transaction in which we were
// the "uac" or the "uas".
func (u *Usage) startTimer(response sipmsg.Header, us string) {
	if u.ended || !u.Confirmed || !u.kept {
		return
	}
	agreed := readInterval(response.Get("Session-Expires"))
	u.Interval = cmp.Or(agreed, u.Interval, u.agent.config.Interval, defaultInterval)
	u.WeRefresh = agreed == 0 || cmp.Or(refresherOf(response), us) == us
	u.runTimer()
}

func (u *Usage) runTimer() {
	u.expiry.Stop()
	if u.WeRefresh {
		u.expiry = u.agent.Schedule(max(u.Interval, leastInterval)/2, func() { u.refresh(refreshRetries) })
	} else {
		u.expiry = u.agent.Schedule(u.Interval-min(TransactionLimit, u.Interval/3), u.Lose) // RFC 4028 10
	}
}

// intervalTooSmall reports whether a refresh is due 422.
func intervalTooSmall(request *sipmsg.Message) bool {
	asked := readInterval(request.Header.Get("Session-Expires"))
	return asked > 0 && asked < leastInterval && request.Header.Has("Supported", "timer")
}

// grantTimer starts the timer from our 2xx. Any re-INVITE or UPDATE is a refresh, so
// it grants the interval that one asks for, unless the procedure has (RFC 4028 9).
func (u *Usage) grantTimer(in *Incoming, response *sipmsg.Message) {
	request := in.Message.Header
	asked := readInterval(request.Get("Session-Expires"))
	if in.starts() == nil && asked >= leastInterval && response.Header.Get("Session-Expires") == "" {
		refresher := "uas"
		if request.Has("Supported", "timer") {
			refresher = cmp.Or(refresherOf(request), "uac")
			response.Header.Add("Require", "timer")
		}
		response.Header.Add("Session-Expires", formatInterval(asked)+";refresher="+refresher)
	}
	u.startTimer(response.Header, "uas")
}

// askForTimer keeps the interval and the refresher through a re-INVITE or an UPDATE
// of ours, which would otherwise switch the far end's timer off (RFC 4028 7.4).
func (u *Usage) askForTimer(o *Outgoing, request *sipmsg.Message) {
	if o.minSE != "" {
		request.Header.Set("Session-Expires", o.minSE)
		request.Header.Set("Min-SE", o.minSE)
	}
	if request.Method != sipmsg.INVITE && request.Method != sipmsg.UPDATE || u.Interval == 0 {
		return
	}
	if request.Header.Get("Session-Expires") == "" {
		refresher := ";refresher=uas"
		if u.WeRefresh {
			refresher = ";refresher=uac"
		}
		request.Header.Add("Session-Expires", formatInterval(max(u.Interval, leastInterval))+refresher)
	}
	if !request.Header.Has("Supported", "timer") {
		request.Header.Add("Supported", "timer")
	}
}

// refresh sends an UPDATE, or to a far end that takes none a re-INVITE with the SDP
// that it has already. One that is refused is tried again before the session expires (RFC 4028 10).
func (u *Usage) refresh(retries int) {
	o := Plain(sipmsg.UPDATE)
	if u.ByInvite && u.Owner != nil {
		o.Method, o.Encode = sipmsg.INVITE, func() (*sipmsg.Message, error) { // the SDP may change while it waits for its turn
			msg := &sipmsg.Message{Method: sipmsg.INVITE, RequestURI: u.Target}
			return msg, errors.Join(msg.SetParts(sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(u.Owner.OfferAgain())}), msg.Check())
		}
	}
	o.Then = func(response *sipmsg.Message) {
		switch status := response.Status; {
		case status < sipmsg.StatusMultipleChoices || u.ended: // a 2xx has started the timer again
		case status == sipmsg.StatusRequestTimeout || status == sipmsg.StatusCallDoesNotExist: // each ends any dialog
		case u.expiry.Running(): // another request has refreshed the session meanwhile
		case !u.ByInvite && (status < sipmsg.StatusServerInternalError || status == sipmsg.StatusNotImplemented):
			u.ByInvite = true
			u.refresh(retries)
		case retries > 0:
			u.expiry = u.agent.Schedule(u.Interval/9, func() { u.refresh(retries - 1) })
		default:
			u.expiry = u.agent.Schedule(u.Interval/9, u.Lose)
		}
	}
	u.Send(o)
}
