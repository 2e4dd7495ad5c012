// Package pidf reads and writes the presence documents (RFC 3863) that carry
// group affiliations and functional aliases (TS 24.379 9.3.1 and 9A.3.1, and
// their twins in TS 24.282).
//
//	doc, err := pidf.Parse(body)
//	for _, item := range doc.Tuples[0].Items {
//		fmt.Println(item.Group, item.Status)
//	}
//
// A user is affiliated to a group while one of the user's clients takes part in
// its traffic. A functional alias is a role, such as a train's driver, that a
// user takes for a time. The server that keeps a group or an alias is its owner.
//
// One [Document] type holds all four forms:
//
//	Form            Between            Entity  Tuple's ID  Item
//	per user        client and server  user    client      Group
//	per group       server and owner   group   user        Client
//	per user alias  client and server  user    client      Alias
//	per alias       server and owner   alias   user        User
//
// A [Filter] narrows a subscription to some tuples. Package registration has the
// procedures that send these bodies.
//
// Elements that this package has no field for are kept for [Document.Marshal].
// Unknown attributes, and anything inside an item's element, are dropped.
package pidf
