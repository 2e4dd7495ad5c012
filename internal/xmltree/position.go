package xmltree

import "strings"

// Line returns the line on which the element starts. The first is 1.
func (n Node) Line() int { return 1 + strings.Count(n.doc.src[:n.start()], "\n") }
