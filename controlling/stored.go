package controlling

import (
	"encoding/json"
	"math"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
)

// What the stored values share.

// octets are text that need not be UTF-8, such as an SDP. JSON has them in base64.
type octets string

func (o octets) MarshalJSON() ([]byte, error) { return json.Marshal([]byte(o)) }

func (o *octets) UnmarshalJSON(data []byte) error {
	var b []byte
	err := json.Unmarshal(data, &b)
	*o = octets(b)
	return err
}

// A sessionTimer is a session timer whose interval is settled, in seconds.
type sessionTimer struct {
	Interval    int  `json:"interval"`
	Min         int  `json:"min,omitempty"`
	UAS         bool `json:"uas,omitempty"`
	Unsupported bool `json:"unsupported,omitempty"`
}

func storeTimer(t mcmsg.SessionTimer) sessionTimer {
	return sessionTimer{mcmsg.Seconds(t.Interval), mcmsg.Seconds(t.Min), t.UAS, t.Unsupported}
}

// possible reports whether the intervals are ones that a duration can hold.
func (t sessionTimer) possible() bool {
	return min(t.Interval, t.Min) >= 0 && int64(max(t.Interval, t.Min)) <= int64(math.MaxInt64/time.Second)
}

func (t sessionTimer) timer() mcmsg.SessionTimer {
	return mcmsg.SessionTimer{
		Interval: time.Duration(t.Interval) * time.Second, Min: time.Duration(t.Min) * time.Second,
		UAS: t.UAS, Unsupported: t.Unsupported,
	}
}

// A storedInvitation is what the INVITEs of a call have in common.
type storedInvitation struct {
	Info       string       `json:"info"` // as XML
	Offer      octets       `json:"offer"`
	ReferredBy identity.URI `json:"referred_by,omitempty"`
	Timer      sessionTimer `json:"session_timer"`
}

// A storedRelay is a private call's re-INVITE on its way to the peer.
type storedRelay struct {
	Info     string       `json:"info"` // as XML, for another try; empty if there is only an offer
	Location string       `json:"location,omitempty"`
	Before   privateState `json:"before,omitzero"` // comes back if the peer refuses
	Known    Condition    `json:"known,omitempty"` // what the sender then goes back to
}

func storeInfo(info *mcpttinfo.Info) (string, error) {
	text, err := info.Marshal(engine.AtRest)
	return string(text), err
}

func loadInfo(text string) (*mcpttinfo.Info, error) {
	info, err := mcpttinfo.Parse([]byte(text))
	if err != nil {
		return nil, err
	}
	return info.Decrypt(engine.AtRest)
}

// loadLocation never fails: a position is not worth an alert.
func loadLocation(text string) *location.Document {
	doc, err := location.Parse([]byte(text))
	if err != nil {
		return nil
	}
	doc, _ = doc.Decrypt(engine.AtRest)
	return doc
}
