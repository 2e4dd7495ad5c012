package mcmsg

import (
	"cmp"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// A decision has refused what is still encrypted before it reads a value, so the
// functions here need tell only absent from clear.

var emptyInfo mcpttinfo.Info

// OrEmpty returns info, or for nil an empty one that must not be changed.
func OrEmpty(info *mcpttinfo.Info) *mcpttinfo.Info {
	if info == nil {
		return &emptyInfo
	}
	return info
}

// IsTrue reports whether an indicator is present and true.
func IsTrue(v optional.Value[bool]) bool {
	b, _ := v.Get()
	return b
}

// URIIn returns the URI in a value as it was written, or "".
func URIIn(v optional.Value[identity.URI]) identity.URI {
	uri, _ := v.Get()
	return uri
}

// IdentityIn returns the identity in a value, or "" if it holds none.
func IdentityIn(v optional.Value[identity.URI]) identity.URI {
	if v.IsZero() {
		return ""
	}
	id, _ := identity.Parse(string(URIIn(v)))
	return id
}

// Identities returns the identity in each URI, without repeats, and the error of
// the first URI that has none. That one is there as "", which matches nobody.
func Identities(uris []identity.URI) (ids []identity.URI, problem error) {
	var seen map[identity.Key]bool
	if len(uris) > 1 {
		seen = make(map[identity.Key]bool, len(uris))
	}
	ids = make([]identity.URI, 0, len(uris))
	for _, uri := range uris {
		id, err := identity.Parse(string(uri))
		problem = cmp.Or(problem, err)
		if seen != nil {
			key := id.Key()
			if seen[key] {
				continue
			}
			seen[key] = true
		}
		ids = append(ids, id)
	}
	return ids, problem
}

// Seconds rounds up.
func Seconds(d time.Duration) int { return int((d + time.Second - 1) / time.Second) }

// Detached returns a copy of s, so that a stored value does not keep a whole
// message in memory.
func Detached[T ~string](s T) T { return T(strings.Clone(string(s))) }

// OnlyTarget returns the one user in a list, or "" if it does not have exactly one.
func OnlyTarget(targets []identity.URI) identity.URI {
	if len(targets) != 1 {
		return ""
	}
	id, _ := identity.Parse(string(targets[0]))
	return id.Without("method")
}

// IsCall reports whether a session type is that of a call which this module decides.
func IsCall(t mcpttinfo.SessionType) bool {
	return t == mcpttinfo.Private || t == mcpttinfo.FirstToAnswer || t == mcpttinfo.Prearranged || t == mcpttinfo.Chat || t == mcpttinfo.AmbientSession
}

// SessionKey is what a session identity is looked up by. It leaves out the transport, which a Contact gains on its way.
func SessionKey(uri identity.URI) identity.Key { return uri.Without("transport").Key() }
