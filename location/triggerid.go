package location

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strconv"

	"github.com/mcx/mcx/internal/xmltree"
)

const triggerID = "TriggerId"

// WithTriggerIDs returns a copy in which every trigger has a valid id, as a
// server must send it (TS 24.282 17.2.2 step 5).
//
// An id is valid if it is not empty and no other trigger has it, and valid ids
// stay. Every other trigger gets a new one, so two that shared an id both lose
// it. Each [Threshold] counts as a trigger, and so does each unknown element with
// a TriggerId. Decrypt first, because ciphertext can hide one.
//
// The new ids come from a hash of the seed, so the same seed gives the same ids.
// Use one seed for all the targets of a request (17.2.2A step 7a), and another
// for the next request, or its [Update] would replace triggers by accident.
func (c *Configuration) WithTriggerIDs(seed string) *Configuration {
	result := c.clone()
	uses := result.countIDs()
	sum := sha256.Sum256([]byte(seed))
	prefix, last := hex.EncodeToString(sum[:8])+"-", 0
	result.editIDs(func(id *string) bool {
		if uses[xmltree.Trim(*id)] == 1 {
			return true
		}
		for taken := true; taken; taken = uses[*id] > 0 {
			last++
			*id = prefix + strconv.Itoa(last)
		}
		return true
	})
	return result
}

// An idEditor may change the id of a trigger. If it returns false, the trigger
// is removed.
type idEditor func(id *string) (keep bool)

// countIDs counts the uses of each id but the empty one. Like editIDs, it is
// only for a clone.
func (c *Configuration) countIDs() map[string]int {
	uses := make(map[string]int, len(c.Triggers))
	c.editIDs(func(id *string) bool {
		uses[xmltree.Trim(*id)]++
		return true
	})
	delete(uses, "")
	return uses
}

// editIDs shows edit every id of a clone, in a fixed order.
func (c *Configuration) editIDs(edit idEditor) {
	kept := c.Triggers[:0]
	for i := range c.Triggers {
		if t := &c.Triggers[i]; edit(&t.ID) {
			if t.Thresholds != nil {
				t.Thresholds.editIDs(edit)
			}
			kept = append(kept, *t)
		}
	}
	c.Triggers = kept
	c.visit(visitor{extras: func(x extras) {
		for _, at := range x.places() {
			e := x[at]
			e.foreign, e.ext = editUnknownIDs(e.foreign, edit), editUnknownIDs(e.ext, edit)
			x[at] = e
		}
	}})
}

// editUnknownIDs returns an edited copy of the elements. One that only grouped
// triggers goes with the last of them.
func editUnknownIDs(elements []xmltree.Element, edit idEditor) (kept []xmltree.Element) {
	for _, e := range elements {
		i := indexID(e.Attrs)
		if i >= 0 {
			e.Attrs = slices.Clone(e.Attrs)
			if !edit(&e.Attrs[i].Value) {
				continue
			}
		}
		had := len(e.Children)
		e.Children = editUnknownIDs(e.Children, edit)
		if i >= 0 || had == 0 || len(e.Children) > 0 {
			if kept == nil {
				kept = make([]xmltree.Element, 0, len(elements))
			}
			kept = append(kept, e)
		}
	}
	return kept
}

func indexID(attrs []xmltree.Attr) int {
	return slices.IndexFunc(attrs, func(a xmltree.Attr) bool { return a.Space == "" && is(a.Local, triggerID) })
}

func holdsID(e xmltree.Element) bool {
	return indexID(e.Attrs) >= 0 || slices.ContainsFunc(e.Children, holdsID)
}
