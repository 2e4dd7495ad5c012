package mcpttinfo

import (
	"maps"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

type user = optional.Value[identity.URI]

// users is the one element that is a list. Unknown attributes go with their
// user, not with a position, because the host may change the list.
func users(s *schema, name string, c *xmlenc.Codec[identity.URI]) *element {
	return &element{
		name: name, ownAttrs: true,
		get: func(i *Info) any { return i.NonAcknowledgedUsers },
		read: func(i *Info, n xmltree.Node) error {
			var v xmlenc.Value[identity.URI]
			if err := c.Read(&v, n); err != nil || v.IsZero() {
				return err
			}
			i.NonAcknowledgedUsers = append(i.NonAcknowledgedUsers, user(v))
			if attrs := slices.DeleteFunc(n.OtherAttrs("type"), describesForm); len(attrs) > 0 {
				u := i.ownUnknown()
				if u.userAttrs == nil {
					u.userAttrs = make(map[user][]xmltree.Attr)
				}
				u.userAttrs[user(v)] = attrs
			}
			return nil
		},
		write: func(i *Info, w *xmltree.Writer, hop *xmlenc.Hop) {
			attrs := i.unknown.copyUserAttrs()
			for _, v := range i.NonAcknowledgedUsers {
				c.Write(w, name, attrs[v], xmlenc.Value[identity.URI](v), hop)
				delete(attrs, v) // a user that is repeated must not multiply them
			}
		},
		isEncrypted: func(i *Info) bool { return slices.ContainsFunc(i.NonAcknowledgedUsers, user.IsEncrypted) },
		decrypt: func(i *Info, hop *xmlenc.Hop) error {
			list, attrs := slices.Clone(i.NonAcknowledgedUsers), i.unknown.copyUserAttrs()
			for k, sealed := range list {
				var err error
				if list[k], err = decrypt(s, c, sealed, hop); err != nil {
					return err
				}
				if a := attrs[sealed]; a != nil {
					attrs[list[k]] = a
				}
			}
			i.NonAcknowledgedUsers = slices.DeleteFunc(list, user.IsZero)
			if attrs != nil {
				i.unknown.userAttrs = attrs // Decrypt has cloned i.unknown
			}
			return nil
		},
	}
}

func (u *unknown) copyUserAttrs() map[user][]xmltree.Attr {
	if u == nil {
		return nil
	}
	return maps.Clone(u.userAttrs)
}
