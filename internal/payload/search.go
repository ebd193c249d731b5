package payload

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// Contains reports whether valid JSON holds a text. Its strings count as they read, so Zoë is found in "Zo\u00eb", and 00eb is not.
// A text with a backslash may also have been copied from the JSON itself.
func Contains(valid, text []byte) bool {
	if !bytes.ContainsRune(valid, '\\') {
		return bytes.Contains(valid, text)
	}
	return bytes.Contains(Unescaped(valid), text) || bytes.ContainsRune(text, '\\') && bytes.Contains(valid, text)
}

// Unescaped returns valid JSON with the escapes in its strings resolved. The result is for reading, and may no longer be JSON.
func Unescaped(valid []byte) []byte {
	out := make([]byte, 0, len(valid))
	for {
		start := bytes.IndexByte(valid, '"')
		if start < 0 {
			return append(out, valid...)
		}
		end := stringEnd(valid, start)
		out, _ = jsontext.AppendUnquote(append(out, valid[:start+1]...), valid[start:end]) // A lone surrogate, the only error, is replaced.
		out, valid = append(out, '"'), valid[end:]
	}
}
