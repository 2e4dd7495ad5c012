package xmltree

import "strings"

// A sender can write in one byte what the usual escapes write in up to six: ">" in
// text, anything in a CDATA section, a quote within the other kind of quotes. These
// functions write such text no longer than the sender had to.

// isBloated reports whether escaping has added much to a text.
func isBloated(text string, escaped int) bool { return escaped > len("&amp")+len(text)*3/2 }

// appendCompactText writes text that XML can hold.
func appendCompactText(b []byte, text string) []byte {
	from := 0
	for i := range len(text) {
		// What was written before the text may end in "]]" too.
		endsSection := text[i] == '>' && strings.Trim(text[max(0, i-2):i], "]") == ""
		if endsSection || text[i] == '\r' {
			b, _ = appendEscaped(appendRun(b, text[from:i]), text[i:i+1], inText)
			from = i + 1
		}
	}
	return appendRun(b, text[from:])
}

var markup = strings.NewReplacer("&", "&amp;", "<", "&lt;")

// appendRun writes text that has neither a carriage return nor "]]>".
func appendRun(b []byte, run string) []byte {
	if strings.Count(run, "&")*len("amp;")+strings.Count(run, "<")*len("lt;") > len(cdataStart)+len(cdataEnd) {
		return append(append(append(b, cdataStart...), run...), cdataEnd...)
	}
	return append(b, markup.Replace(run)...)
}

var inApostrophes = strings.NewReplacer("&", "&amp;", "<", "&lt;", "'", "&#39;", "\t", "&#9;", "\n", "&#10;", "\r", "&#13;")

func prefersApostrophes(value string) bool {
	return strings.Count(value, `"`) > strings.Count(value, "'")
}

func appendInApostrophes(b []byte, value string) []byte {
	return append(append(append(b, '\''), inApostrophes.Replace(value)...), '\'')
}
