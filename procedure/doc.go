// Package procedure has what all decisions share, whichever function makes them.
//
// A decision takes a request and facts, and returns an [Outcome]: the [Verdict] with its [Trace],
// the changes to store, and each [Request] and [Response] to send. Those are made by a [Source],
// which keeps what came encrypted from going on in clear. A [Policy] has a server's settings.
//
// The decisions themselves are in the packages decide, controlling, registration, mcdata,
// positioning and gateway. For one of your own, start with [Open], and refuse with [Policy.Refuse].
package procedure
