// Package charset turns text, as people and other systems save it, into UTF-8.
package charset

import (
	"bytes"
	"mime"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// forms are told by a byte-order mark, or by the NULs around a first character that is ASCII. UTF-32 begins like UTF-16, so it comes first.
var forms = []struct {
	mark, unmarked string
	encoding       encoding.Encoding
}{
	{"\xef\xbb\xbf", "", encoding.Nop},
	{"\xff\xfe\x00\x00", "x000", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "000x", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "x0", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", "0x", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// Decode reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Anything else comes back as it is.
func Decode(raw []byte) []byte {
	if text, marked := byMark(raw); marked {
		return text
	}
	shape := bytes.Clone(raw[:min(len(raw), 4)])
	for i, b := range shape {
		if shape[i] = 'x'; b == 0 {
			shape[i] = '0'
		}
	}
	for _, form := range forms {
		if form.unmarked != "" && bytes.HasPrefix(shape, []byte(form.unmarked)) {
			return convert(raw, form.encoding)
		}
	}
	return raw
}

func byMark(raw []byte) (text []byte, marked bool) {
	for _, form := range forms {
		if rest, found := bytes.CutPrefix(raw, []byte(form.mark)); found {
			return convert(rest, form.encoding), true
		}
	}
	return raw, false
}

func convert(raw []byte, from encoding.Encoding) []byte {
	if text, err := from.NewDecoder().Bytes(raw); err == nil {
		return text
	}
	return raw
}

var ownLabel = regexp.MustCompile(`(?i)<(?:meta\s[^>]*charset|\?xml\s[^>]*encoding)\s*=\s*["']?([\w.:-]+)`)

// Declared reads a body in the encoding that its byte-order mark, its Content-Type or its own markup names.
// One that is sound UTF-8 stays as it is, since many servers and clients declare Latin-1 whatever they send.
func Declared(raw []byte, contentType string) []byte {
	// NUL and ESC give away the encodings that pass for ASCII.
	if text, marked := byMark(raw); marked || utf8.Valid(raw) && !bytes.ContainsAny(raw, "\x00\x1b") {
		return text
	}
	mediaType, parameters, _ := mime.ParseMediaType(contentType)
	label := parameters["charset"]
	if label == "" && !strings.HasSuffix(mediaType, "json") && bytes.HasPrefix(bytes.TrimSpace(raw), []byte("<")) {
		if m := ownLabel.FindSubmatch(raw); m != nil {
			label = string(m[1])
		}
	}
	from, err := htmlindex.Get(label)
	switch {
	case err != nil || from == unicode.UTF8 || from == encoding.Replacement:
		return raw
	case strings.EqualFold(label, "utf-16"):
		// The label leaves the order of the bytes open.
		return Decode(raw)
	}
	return convert(raw, from)
}

// Setting drops what a file leaves on a value that was read from it: a byte-order mark and
// line ends. A shell that reads UTF-16 drops the NULs and keeps the mark, so that goes too.
func Setting(value string) string {
	for _, mark := range []string{"\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"} {
		value = strings.TrimPrefix(value, mark)
	}
	return strings.Trim(value, "\r\n")
}
