// Package engine is what the procedures of both services share: the table of a
// clause's steps and the run that follows it, the making of refusals, the reader
// of protected bodies, and the headers and session timers that every procedure
// handles alike.
//
// It lies below package decide, and so cannot name that package's types. The
// packages above decide use it together with internal/decision, which can.
package engine
