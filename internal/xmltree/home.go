package xmltree

// SetHome replaces the home that Parse was given, for a reader that learns it
// from the root's name. It does nothing if the root has a namespace of its own.
func (d *Doc) SetHome(home string) {
	if d.nodes[0].space == noSpace {
		d.spaces[noSpace] = home
	}
}
