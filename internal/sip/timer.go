package sip

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

const (
	leastInterval   = 90 * time.Second // RFC 4028 4
	defaultInterval = 30 * time.Minute
	refreshTries    = 3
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
	if !u.isLive() || !u.Confirmed || u.Event != "" {
		return
	}
	agreed := readInterval(response.Get("Session-Expires"))
	u.Interval = cmp.Or(agreed, u.Interval, defaultInterval)
	u.WeRefresh = agreed == 0 || cmp.Or(refresherOf(response), us) == us
	if u.WeRefresh {
		u.Expiry, u.Refreshes = u.agent.Now.Add(max(u.Interval, leastInterval)/2), refreshTries
	} else {
		u.Expiry, u.Refreshes = u.agent.Now.Add(u.Interval-min(TransactionLimit, u.Interval/3)), 0 // RFC 4028 10
	}
}

func (u *Usage) expire() {
	u.Expiry = time.Time{}
	switch {
	case u.Event != "":
		u.End()
	case u.Refreshes > 0:
		u.Refreshes--
		u.refresh()
	default:
		u.Lose()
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
	if in.InDialog && asked >= leastInterval && response.Header.Get("Session-Expires") == "" {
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
	if o.MinSE != "" {
		request.Header.Set("Session-Expires", o.MinSE)
		request.Header.Set("Min-SE", o.MinSE)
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
// that it has already.
func (u *Usage) refresh() {
	o := Plain(sipmsg.UPDATE)
	if u.ByInvite {
		o = Plain(sipmsg.INVITE)
	}
	o.Refresh = true
	u.Send(o)
}

// refreshFailed tries again before the session expires (RFC 4028 10).
func (u *Usage) refreshFailed(status sipmsg.Status) {
	switch {
	case u.Ended || status == sipmsg.StatusRequestTimeout || status == sipmsg.StatusCallDoesNotExist: // each ends any dialog
	case !u.Expiry.IsZero(): // another request has refreshed the session meanwhile
	case !u.ByInvite && (status < sipmsg.StatusServerInternalError || status == sipmsg.StatusNotImplemented):
		u.ByInvite = true
		u.refresh()
	default:
		u.Expiry = u.agent.Now.Add(u.Interval / 9)
	}
}
