package simulation

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

// A transcript is all that has happened in a day. It is put into words only for a failure.
type transcript []entry

// An entry is a note, or a packet with what became of it.
type entry struct {
	at time.Time
	packet
	text string
}

type packet struct {
	from, to *port
	msg      *sipmsg.Message
}

func (d *day) note(format string, args ...any) {
	d.transcript = append(d.transcript, entry{at: d.now, text: fmt.Sprintf(format, args...)})
}

func (d *day) record(p packet, fate string) {
	d.transcript = append(d.transcript, entry{d.now, p, fate})
}

// A failure is a day's first of its kind.
type failure struct {
	seed       uint64
	kind, text string
	past       transcript
	parties    []string
}

// fail lets the day go on. The parties are a user, a function or a Call-ID, and perhaps a group.
func (d *day) fail(kind string, parties []string, format string, args ...any) {
	if !slices.ContainsFunc(d.failures, func(f failure) bool { return f.kind == kind }) {
		d.failures = append(d.failures, failure{d.seed, kind, timeOfDay(d.now) + " " + fmt.Sprintf(format, args...), d.transcript, parties})
	}
}

// report tells of the failures of one kind, with the transcript of the one that came soonest.
func report(all []failure) string {
	var seeds []uint64
	for _, f := range all {
		seeds = append(seeds, f.seed)
	}
	f := slices.MinFunc(all, func(a, b failure) int { return len(a.past) - len(b.past) })
	lines := f.past.about(f.parties)
	return fmt.Sprintf("%s, with the seeds %v\ngo test ./internal/simulation -run Simulation -seed %d\n%s\n%s",
		f.kind, seeds, f.seed, strings.Join(lines[max(len(lines)-*maxLines, 0):], "\n"), f.text)
}

// about returns the lines that concern the parties: each dialog that names them all, the log-ins
// and the doings of the first, and what concerns everyone.
func (t transcript) about(parties []string) (lines []string) {
	if len(parties) == 0 {
		return nil
	}
	texts, dialogs := make([]string, len(t)), map[string]string{}
	for i, e := range t {
		if texts[i] = e.String(); e.msg != nil {
			dialogs[e.callID()] += texts[i] + "\n"
		}
	}
	namesFirst, namesLast := naming(parties[0]), naming(parties[len(parties)-1])
	concerns, shown := map[string]bool{}, map[string]bool{}
	for callID, text := range dialogs {
		isLogIn := strings.Contains(text, "REGISTER") || strings.Contains(text, "poc-settings") && !strings.Contains(text, "refresh")
		concerns[callID] = namesFirst(text) && (namesLast(text) || isLogIn)
	}
	for i, e := range t {
		wanted := e.msg != nil && concerns[e.callID()] && !e.isRoutine()
		if e.msg == nil {
			wanted = ofEveryone.MatchString(e.text) || namesFirst(e.text) || strings.Contains(e.text, "decides") && namesLast(e.text)
		}
		if _, what, _ := strings.Cut(texts[i], " "); wanted && (e.msg == nil || !shown[what]) { // a repeat is shown once
			lines, shown[what] = append(lines, texts[i]), true
		}
	}
	return lines
}

// naming returns what tells whether a text has a name, or that of its user's second radio.
func naming(name string) func(text string) bool {
	return regexp.MustCompile(`\b` + regexp.QuoteMeta(name) + `2?\b`).MatchString
}

var ofEveryone = regexp.MustCompile(`^(a shift|it is quiet|the checks|everyone)|restart|crash|is up again|failed link`)

func (p packet) callID() string { return p.msg.Header.Get("Call-ID") }

// isRoutine reports a message that explains nothing.
func (e entry) isRoutine() bool {
	refreshes := methodOf(e.msg) == sipmsg.UPDATE && e.msg.Status < 300
	return e.text == "" && (refreshes || e.msg.Status == sipmsg.StatusTrying || e.msg.Method == sipmsg.ACK)
}

func (e entry) String() string {
	if e.msg == nil {
		return timeOfDay(e.at) + " * " + e.text
	}
	what, fate := words(e.msg.Method), ""
	if e.msg.Method == "" {
		what = words(int(e.msg.Status), methodOf(e.msg), e.msg.Header.Get("Warning"))
	}
	if e.text != "" {
		fate = "(" + e.text + ")"
	}
	return words(timeOfDay(e.at), e.from.name, ">", e.to.name, what, "["+ackOf(e.msg)+"]", e.content(), fate)
}

// content says in a few words what a request is about.
func (p packet) content() string {
	if p.msg.Method == "" {
		return ""
	}
	header, hop := p.msg.Header, hopBetween(p.from, p.to)
	said := []any{header.Get("Event"), header.Get("Subscription-State")}
	if header.Get("Expires") == "0" {
		said = append(said, "expires=0")
	}
	if header.Get("SIP-If-Match") != "" {
		said = append(said, "refresh")
	}
	if received, err := decide.Open(p.msg, hop); err == nil && received.Info != nil {
		i := received.Info
		said = append(said, i.Service, i.SessionType, i.RequestType, i.ResponseType,
			labelled("from=", i.CallingUser), labelled("for=", i.RequestURI), labelled("in=", i.CallingGroup), labelled("of=", i.OriginatedBy),
			labelled("emergency=", i.Emergency), labelled("peril=", i.ImminentPeril), labelled("alert=", i.Alert))
		for _, target := range received.Targets {
			said = append(said, target)
		}
	}
	if doc := presenceIn(p.msg, hop); doc != nil {
		for _, tuple := range doc.Tuples {
			var items []string
			for _, item := range tuple.Items {
				items = append(items, words(item.Group, item.Alias, item.Client, item.Status))
			}
			said = append(said, words(doc.Entity)+"/"+tuple.ID+"{"+strings.Join(items, ", ")+"}")
		}
	}
	return words(said...)
}

func labelled[T comparable](label string, v optional.Value[T]) string {
	if v.IsZero() {
		return ""
	}
	return label + fmt.Sprint(valueOf(v))
}

var shorten = strings.NewReplacer("sip:", "", "@mc.example", "", "urn:uuid:", "")

// words joins what is not empty, and shortens each ID to its name.
func words(all ...any) string {
	return shorten.Replace(strings.Join(strings.Fields(fmt.Sprintln(all...)), " "))
}

func timeOfDay(t time.Time) string { return t.Format("15:04:05.000") }
