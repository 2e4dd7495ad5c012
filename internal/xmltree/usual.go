package xmltree

import (
	"bytes"
	"strings"
)

// Usual is what is left to read of a document in its usual form: fixed tags, and
// values in plain ASCII. Most documents are so, and need no tree. A reader that
// meets anything else starts again with [Parse], which alone may refuse.
type Usual string

// IsPlain reports whether text is not empty, and stands for itself both as content and in
// an attribute. The usual form of a document whose values are so needs no [Writer].
func IsPlain(text string) bool { return text != "" && skip(text, 0, isPlain) == len(text) }

// AppendLeaf appends an element that holds a plain text.
func AppendLeaf(b []byte, name, text string) []byte {
	b = append(append(append(append(b, '<'), name...), '>'), text...)
	return append(append(append(b, "</"...), name...), '>')
}

// Between returns a copy of what stands between these opening and closing tags, if
// the document is nothing else but our declaration and white space. The root may
// declare one prefix too, as many senders do without using it.
func Between(data []byte, opening, closing []string) (content Usual, ok bool) {
	if len(data) > MaxSize {
		return "", false
	}
	if len(data) >= len(Declaration) && string(data[:len(Declaration)]) == Declaration {
		data = data[len(Declaration):]
	}
	for i, tag := range opening {
		_, data = cutRun(data, isSpace)
		end := len(tag) - len(">")
		if len(data) < len(tag) || string(data[:end]) != tag[:end] {
			return "", false
		}
		data = data[end:]
		if i == 0 {
			data = skipPrefixDeclaration(data)
		}
		if data, ok = bytes.CutPrefix(data, []byte(">")); !ok {
			return "", false
		}
	}
	for i := len(closing) - 1; i >= 0; i-- {
		for len(data) > 0 && class[data[len(data)-1]]&isSpace != 0 {
			data = data[:len(data)-1]
		}
		end := len(data) - len(closing[i])
		if end < 0 || string(data[end:]) != closing[i] {
			return "", false
		}
		data = data[:end]
	}
	return Usual(data), true
}

// cutRun splits data after its first run of characters of one class.
func cutRun(data []byte, of uint8) (run, rest []byte) {
	size := 0
	for size < len(data) && class[data[size]]&of != 0 {
		size++
	}
	return data[:size], data[size:]
}

// skipPrefixDeclaration returns data as it is, unless it starts with a legal one.
func skipPrefixDeclaration(data []byte) []byte {
	rest, declares := bytes.CutPrefix(data, []byte(" xmlns:"))
	if !declares {
		return data
	}
	prefix, rest := cutRun(rest, isName)
	rest, opens := bytes.CutPrefix(rest, []byte(`="`))
	space, rest := cutRun(rest, isPlain)
	rest, closes := bytes.CutPrefix(rest, []byte(`"`))
	switch {
	case !opens || !closes, len(prefix) == 0 || len(space) == 0, max(len(prefix), len(space)) > MaxNamespace:
		return data
	case class[prefix[0]]&isNameStart == 0, bytes.HasPrefix(prefix, []byte("xml")), string(space) == XMLNamespace, string(space) == xmlnsNamespace:
		return data
	}
	return rest
}

// Done skips white space, and reports whether that was all.
func (u *Usual) Done() bool {
	*u = (*u)[skipSpace(string(*u), 0):]
	return *u == ""
}

// Take reads this text if it comes next.
func (u *Usual) Take(text string) bool {
	rest, ok := strings.CutPrefix(string(*u), text)
	*u = Usual(rest)
	return ok
}

// Open reads white space, "<" and a name with no prefix. It returns "", and reads
// only the white space, if they do not come next.
func (u *Usual) Open() (name string) {
	if u.Done() || (*u)[0] != '<' {
		return ""
	}
	s := string(*u)
	name = s[1:skip(s, 1, isName)]
	if name != "" {
		*u = (*u)[1+len(name):]
	}
	return name
}

// Close reads white space and the end tag of this name.
func (u *Usual) Close(name string) bool {
	return !u.Done() && u.Take("</") && u.Take(name) && u.Take(">")
}

// Value reads the characters that stand for themselves in text and in attributes,
// and returns them without the spaces around them.
func (u *Usual) Value() string {
	s := string(*u)
	end := skip(s, 0, isPlain)
	*u = Usual(s[end:])
	return Trim(s[:end])
}
