// Package mcpttinfo reads and writes mcptt-info (TS 24.379 F.1) and mcdata-info
// (TS 24.282 D.1), the bodies that say who calls whom, and how urgently.
//
//	info, err := mcpttinfo.Parse(body)
//	emergency, err := info.Emergency.Or(false)
//
// [Find] does the same among the parts of a message. An encrypted value stays so
// until [Info.Decrypt], and is never read as absent or false. To write a
// document, fill in an [Info] and call [Info.Marshal].
//
// A server sends on what [Info.Forwardable] or [Info.ForClient] returns, never
// the document as it came. The elements of later releases have no field: see
// [Info.Flag], [Info.Address], [Info.Forwardings] and, for any, [Info.Extension].
//
// Nothing here checks that the values make sense together, or that a URI is an
// identity.
//
// # What is read
//
// Elements may come in any order, in the root, in Params or in an anyExt, with
// or without the child that should hold the value, and in a document with no
// namespace. Booleans and enumerations may have any letter case. An empty
// element is absent, but an empty <required/> is true and any other empty boolean
// is malformed. An indicator that is repeated is true if any says so; any other
// single element may repeat only with the same value. Anything may be encrypted but
// an enumeration, Params and anyExt.
//
// # What is written
//
// Marshal writes the order and spelling of the Rel-20 schema. Unknown elements
// go where they stood, or into the nearest anyExt if the schema has no room for
// them there. Unknown attributes stay on their element. A word or an attribute
// that the schema does not allow is passed on, not corrected. Within an element
// that has a field, only the value and a vendor's elements in clear are kept.
//
// Only the methods named Set and Add change their receiver, so any number
// of goroutines may share a document that none of them changes.
package mcpttinfo
