// Package resourcelists reads and writes the lists that name a call's targets:
// RFC 4826 resource lists with the copy control of RFC 5364.
//
//	doc, err := resourcelists.Parse(body)
//	targets, err := doc.Targets()
//
// [Find] parses the list among the parts of a message, and [Resolve] the one that
// a cid: URL names. Encrypted URIs stay so until [Document.Decrypt]. To write a
// list, call [New] and [Document.Marshal]. If the targets are all that you need,
// [FindTargets] and [AppendTargets] do each in one call. Both a Document and its
// [Targets] remember what came encrypted, and refuse to write that for a nil hop.
//
// A reference to another list is carried, and never fetched. A server relays what
// [Document.Forwardable] returns.
//
// A document may have 10,000 entries and references, repeats included. Past that
// the error wraps mcx.ErrTooLarge.
//
// # What is read
//
// A document with no namespace is read as if it had the right one. An item that
// stands outside any list gets a list of its own, and one within an entry or a
// reference follows it. Of unknown elements and attributes, those are kept that
// the schema has room for: in another namespace, on a list or an item.
//
// No method changes its receiver, so any number of goroutines may share a
// document that none of them changes.
package resourcelists
