package xmlenc

import "github.com/mcx/mcx/internal/xmltree"

// ReadUsual reads what follows the name of an element that is encrypted just as we write
// one, up to its end tag. It gives what [xmltree.Node.Detach] would. If anything else comes
// next, it returns nil and reads nothing.
func ReadUsual(from *xmltree.Usual, name xmltree.Name, ctx *xmltree.Context) *xmltree.Element {
	u := *from
	if !u.Take(startEncrypted + startData + startKeyName) {
		return nil
	}
	key := u.Text()
	if !u.Take(endKeyName + startValue) {
		return nil
	}
	ciphertext := u.Text()
	if !u.Take(endData) {
		return nil
	}
	*from = u

	tree := make([]xmltree.Element, len(usualTree))
	copy(tree, usualTree[:])
	tree[0].Name, tree[0].Context = name, ctx
	tree[0].Children, tree[1].Children, tree[3].Children, tree[4].Children = tree[1:2:2], tree[2:5:5], tree[5:6:6], tree[6:]
	tree[5].Text, tree[6].Text = key, ciphertext
	return &tree[0]
}

const startEncrypted = ` type="Encrypted">`

// usualTree is such an element and its descendants, level by level.
var usualTree = [...]xmltree.Element{
	0: {Attrs: oneAttr("type", "Encrypted")},
	1: {Name: xmltree.Name{Space: xmltree.EncNamespace, Local: "EncryptedData"}, Attrs: oneAttr("Type", typeContent)},
	2: {Name: xmltree.Name{Space: xmltree.EncNamespace, Local: "EncryptionMethod"}, Attrs: oneAttr("Algorithm", aes128GCM)},
	3: {Name: xmltree.Name{Space: SignatureNamespace, Local: "KeyInfo"}},
	4: {Name: xmltree.Name{Space: xmltree.EncNamespace, Local: "CipherData"}},
	5: {Name: xmltree.Name{Space: SignatureNamespace, Local: "KeyName"}},
	6: {Name: xmltree.Name{Space: xmltree.EncNamespace, Local: "CipherValue"}},
}

func oneAttr(local, value string) []xmltree.Attr {
	return []xmltree.Attr{{Name: xmltree.Name{Local: local}, Value: value}}
}

// AppendUsual is [Codec.Write] for a value that is present, in a document of the usual
// form. It reports false for one that needs a Writer, if only to fail.
func (c *Codec[T]) AppendUsual(b []byte, name string, v Value[T], hop *Hop) (_ []byte, ok bool) {
	if v.IsEncrypted() || v.IsSecret() && !hop.MayCarrySecrets() {
		return b, false
	}
	switch text := c.Format(v.v); {
	case !xmltree.IsPlain(text):
		return b, false
	case hop.encrypts(c.Listed, v.IsSecret()):
		b = append(append(append(b, '<'), name...), startEncrypted...)
		b = hop.AppendEncrypted(b, xmltree.AppendLeaf(make([]byte, 0, 96), c.Child, text))
	case c.Bare:
		return xmltree.AppendLeaf(b, name, text), true
	default:
		b = append(append(append(b, '<'), name...), ` type="Normal">`...)
		b = xmltree.AppendLeaf(b, c.Child, text)
	}
	return append(append(append(b, "</"...), name...), '>'), true
}
