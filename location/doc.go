// Package location reads and writes location-info, the body with which a server
// configures and asks for location reports and a client gives them (TS 24.379
// F.3 for MCPTT, TS 24.282 D.4 for MCData).
//
//	doc, err := location.Parse(body)
//
// The [Document] holds a [Report], a [Request] or a [Configuration]. After
// [Document.Decrypt], a report's position gives its [Point.Degrees]. To write a
// document, fill one in and call [Document.Marshal]. A server gives triggers
// their ids with [Configuration.WithTriggerIDs], and a client stores what
// [Configuration.Apply] returns. A server sends on what [Document.Forwardable]
// returns, and stores what [Document.Clone] returns.
//
// Watching the triggers and running the timers are left to the client, and the
// SIP procedures to package decide. Of the codes in TS 23.032 only latitude and
// longitude are converted; accuracies, arcs and velocities are carried as codes.
//
// # What is read
//
// Elements may come in any order and letter case, inside or outside anyExt, and
// with bare text in place of the child that should hold a value. A value that
// the schema's type does not allow is malformed, and so is a single element that
// is repeated with other content. In a report, such a value is only left out: see
// [Document.LeftOut]. Enumerations are open. Values and unknown elements may be
// encrypted, but not a whole report, point or trigger.
//
// Elements and attributes that this package does not know stay with the struct
// that they were found in, and are written again with it. JSON does not hold
// them, so store a document as XML.
//
// # What is written
//
// Marshal writes the schema's order and spelling. Where the schema has no room
// for an element, such as a second periodic trigger, it goes into the nearest
// anyExt. That is valid, and [Parse] reads it back, but another implementation
// may ignore it there.
//
// No method changes its receiver or its arguments, so any number of goroutines
// may share a document that none of them changes.
package location
