package answermode

// A Source is what decided a [Choice].
type Source string

// The sources, in the order in which they count.
const (
	ByPriv    Source = "Priv-Answer-Mode"
	ByAnswer  Source = "Answer-Mode"
	BySetting Source = "the user's setting"
	ByDefault Source = "default"
)

// A Choice is the commencement mode of one call. The zero Choice has no mode,
// forwards nothing and owes no 183; [Request.Choose] never returns it.
type Choice struct {
	Mode Mode
	By   Source

	// Forward is the one header that tells the called client. Given both, it
	// could choose otherwise than we did.
	Forward Request

	// Unconfirmed means that the caller is due a 183 with P-Answer-State:
	// Unconfirmed, and may talk before the callee has answered (RFC 4964).
	Unconfirmed bool
}

// Choose returns the commencement mode for a callee with this setting (TS 24.379
// 11.1.1.3.2, steps 7 and 8).
//
// Both steps can hold at once, and every leg of a first-to-answer call has
// Priv-Answer-Mode: Manual, so taking the first that matches would open
// microphones. The order is Priv-Answer-Mode, Answer-Mode, the setting, manual.
func (r Request) Choose(setting Mode) Choice {
	var c Choice
	switch {
	case r.Priv.Mode.known():
		c = Choice{Mode: r.Priv.Mode, By: ByPriv, Forward: Request{Priv: r.Priv}}
	case r.Answer.Mode.known():
		c = Choice{Mode: r.Answer.Mode, By: ByAnswer, Forward: Request{Answer: r.Answer}}
	case setting.known():
		c = Choice{Mode: setting, By: BySetting, Forward: Request{Answer: Value{Mode: setting}}}
	default:
		c = Choice{Mode: Manual, By: ByDefault, Forward: Request{Answer: Value{Mode: Manual}}}
	}
	c.Unconfirmed = c.Mode == Automatic && (c.By == ByPriv || setting == Automatic)
	return c
}
