package decide

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Policy is what a server's decisions have in common. The zero Policy decides
// by the defaults, and needs only a PSI before its messages can be encoded.
type Policy struct {
	// PSI is the server's public service identity.
	PSI identity.URI

	// Contact is the address in our Contact headers. If it is empty, PSI is.
	Contact identity.URI

	// Agent is the host in our Warning headers. If it is empty, that of PSI is.
	Agent string

	// RetryAfter goes into a 500 for overload, unless it is zero.
	RetryAfter time.Duration

	// SessionTimer is the longest session interval (RFC 4028). Zero is 30 minutes.
	SessionTimer time.Duration

	// Codecs are the speech codecs, of which an offer needs one. None is AMRWB.
	Codecs []Codec

	// Priorities are the values that are understood (RFC 4412). None is mcpttp.0
	// to mcpttp.15 and mcpttq.0 to mcpttq.15.
	Priorities []Priority

	// NoPriorityException makes an emergency or imminent peril call subject to
	// overload, N2 and N6. By default one that the profile allows passes all three,
	// and on the terminating side any emergency call passes overload.
	NoPriorityException bool

	// StrictFirstToAnswer closes two gaps in TS 24.379 11.1.1.3.2. As printed, a
	// first-to-answer call reaches a user whose incoming list excludes the
	// caller, and a caller who names no alias passes the called alias's list.
	StrictFirstToAnswer bool
}

// A Codec is an encoding name and a clock rate, as in an rtpmap, in any letter case.
type Codec string

// AMRWB is the speech codec of MCPTT.
const AMRWB Codec = "AMR-WB/16000"

// A Priority is a value of Resource-Priority, such as "mcpttp.15". That of a
// request may list several, with commas. The empty Priority is absent.
type Priority string

var (
	defaultCodecs     = []Codec{AMRWB}
	defaultPriorities = func() (all []Priority) {
		for _, namespace := range [...]string{"mcpttp.", "mcpttq."} {
			for level := range 16 {
				all = append(all, Priority(namespace+strconv.Itoa(level)))
			}
		}
		return all
	}()
)

func orDefault[T any](list, fallback []T) []T {
	if len(list) == 0 {
		return fallback
	}
	return list
}

func containsFold[T ~string](list []T, s string) bool {
	return slices.ContainsFunc(list, func(item T) bool { return sipsyntax.EqualFold(string(item), s) })
}

func (p *Policy) acceptsCodec(codec Codec) bool {
	return containsFold(orDefault(p.Codecs, defaultCodecs), string(codec))
}

func (p *Policy) understands(priority Priority) bool {
	for value := range sipsyntax.Split(string(priority), ',') {
		if containsFold(orDefault(p.Priorities, defaultPriorities), value) {
			return true
		}
	}
	return false
}

func (p *Policy) acceptedPriorities() string {
	var values []string
	for _, value := range orDefault(p.Priorities, defaultPriorities) {
		values = append(values, string(value))
	}
	return strings.Join(values, ", ")
}

func (p *Policy) contact(params string) Contact { return Contact{cmp.Or(p.Contact, p.PSI), params} }

func (p *Policy) agent() string {
	if p.Agent != "" {
		return p.Agent
	}
	return p.PSI.Host()
}

// seconds rounds up.
func seconds(d time.Duration) int { return int((d + time.Second - 1) / time.Second) }
