package mcxtest

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// TB is the part of testing.TB that this package uses. With a nil TB a failure is
// not reported, and shows only in what a function returns.
type TB interface {
	Helper()
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

type silent struct{}

func (silent) Helper()               {}
func (silent) Errorf(string, ...any) {}
func (silent) Fatalf(string, ...any) {}

func orSilent(t TB) TB {
	if t == nil {
		return silent{}
	}
	return t
}

// Allowed ends the test with the verdict's trace, unless the verdict allows. What a
// test goes on to read is missing from a refusal.
func Allowed(t TB, v decide.Verdict) bool {
	t = orSilent(t)
	t.Helper()
	if !v.Allowed {
		t.Fatalf("want allowed, got %v", v)
	}
	return v.Allowed
}

// Refused fails the test with the verdict's trace, unless the verdict refuses with
// this status and this warning. The zero code asks for no warning.
func Refused(t TB, v decide.Verdict, status sipmsg.Status, code warning.Code) bool {
	t = orSilent(t)
	t.Helper()
	ok := !v.Allowed && cmp.Or(v.Status, sipmsg.StatusServerInternalError) == status && v.Warning == code
	if !ok {
		t.Errorf("want %v, got %v", decide.Verdict{Status: status, Warning: code}, v)
	}
	return ok
}

// Replied fails the test unless a response has this status, and this code among its
// warnings. The zero code asks for no Warning at all.
func Replied(t TB, response *sipmsg.Message, status sipmsg.Status, code warning.Code) bool {
	t = orSilent(t)
	t.Helper()
	want := decide.Verdict{Status: status, Warning: code}
	if response == nil {
		t.Errorf("want %v, got no response", want)
		return false
	}
	warnings := slices.Collect(response.Header.Values("Warning"))
	warned := code == 0 && len(warnings) == 0 || slices.Contains(warning.Find(response.Header, code.Service()), code)
	ok := response.Status == status && warned
	if !ok {
		t.Errorf("want %v, got %v with the warnings %q", want, response, warnings)
	}
	return ok
}
