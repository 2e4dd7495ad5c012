// Package model has only tests. They compare package decide with a second,
// deliberately naive model of the call procedures of TS 24.379, on random
// requests that go in and come out as wire text.
//
// The model was written without sight of the library's code, and shares none of
// it. Keep it so: when the two disagree, the clause says which one changes.
//
// The seed is fixed. For a longer run, or another one:
//
//	go test ./internal/model -scenarios 1000000 -seed 2
package model
