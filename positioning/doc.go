// Package positioning holds a participating function's procedures for where users are (TS 24.379
// 13.2, TS 24.282 17.2): pure functions from a request and [Facts] to an outcome.
//
//   - A dispatcher asks for users' positions: [ReadPositionRequest] and [Policy.PositionRequest],
//     then [ReadPositionReport] and [Policy.PositionReport].
//   - A dispatcher changes when and what radios report, in either service:
//     [ReadConfigurationRequest] and [Policy.Configure]. A server does so of its own accord with
//     [Policy.ConfigureClient]. On the radio these are [ReadConfiguration] and [Policy.ApplyConfiguration].
//
// The same methods decide what another server sends: see [Facts.FromServer]. Give the events of
// the area "positioning" to [Policy.Event]. Package location has the documents.
package positioning
