// Package mcxtest builds the messages of a test, and checks its verdicts.
//
//	ann, bob := mcxtest.NewRadio("ann"), mcxtest.NewRadio("bob")
//	invite := ann.PrivateCall(bob.ID).Emergency().Build(t)
//	…
//	mcxtest.Refused(t, result.Verdict, sipmsg.StatusForbidden, warning.PrivateCallNotAllowed)
//
// A [Radio] is a user's client, and a [Peer] is another server. Their methods
// return a [Draft] of a request or a response that is whole and correct, from Via
// to the bodies. A test changes the one thing that it is about, and then builds it.
//
// Nothing here opens a socket, and the keys are made from names, so they protect
// nothing outside a test.
package mcxtest
