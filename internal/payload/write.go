package payload

import "github.com/go-json-experiment/json/jsontext"

// Close ends an array or object whose members were each followed by a comma.
func Close(out []byte, bracket byte) []byte {
	if out[len(out)-1] == ',' {
		out = out[:len(out)-1]
	}
	return append(out, bracket)
}

// AppendQuoted appends text as a JSON string.
func AppendQuoted(out []byte, text string) []byte {
	out, _ = jsontext.AppendQuote(out, text) // Invalid UTF-8, the only error, is replaced.
	return out
}
