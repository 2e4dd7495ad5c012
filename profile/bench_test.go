package profile_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/profile"
)

func restrictedAlias(uri, callee string) string {
	return in("entry", in("uri-entry", uri), in("anyExt/ListOfAllowedFAsToCall", entry(callee)))
}

// dispatcher has n contacts in each list, and n aliases.
func dispatcher(n int) string {
	return document(
		in(actions, in("allow-private-call", "true"), in("allow-private-call-participation", "true")),
		in(callList, repeat(n, contact)), in(incoming, repeat(n, contact)),
		in(aliases, repeat(n, func(uri string) string { return restrictedAlias(uri, uri) })))
}

func ask(p *profile.Profile, uri identity.URI) bool {
	return p.MayCall(uri) && p.MayBeCalledBy(uri) && p.Alias(uri).ToCall.Permits(uri)
}

func TestQuestionsDoNotAllocate(t *testing.T) {
	p, last := parse(t, dispatcher(100)), user(99)
	assert.Zero(t, testing.AllocsPerRun(100, func() { ask(p, last) }))
}

// BenchmarkQuestions should take the same time for each size.
func BenchmarkQuestions(b *testing.B) {
	for _, n := range []int{10, 10000} {
		p, last := parse(b, dispatcher(n)), user(n-1)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if !ask(p, last) {
					b.Fatal("refused")
				}
			}
		})
	}
}

// BenchmarkParse should cost ten times as much for ten times the entries.
func BenchmarkParse(b *testing.B) {
	for _, shape := range []struct {
		name, path string
		piece      func(uri string) string
	}{
		{"contacts", callList, contact},
		{"aliases", aliases, func(uri string) string { return restrictedAlias(uri, bob) }},
		{"one alias repeated", aliases, func(uri string) string { return restrictedAlias(driver, uri) }},
	} {
		for _, n := range []int{1000, 10000} {
			data := []byte(document(in(shape.path, repeat(n, shape.piece))))
			b.Run(fmt.Sprint(shape.name, "/n=", n), func(b *testing.B) {
				b.ReportAllocs()
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					if _, err := profile.Parse(data); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
