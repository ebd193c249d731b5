package payload

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// JavaScript rewrites compact, valid JSON as JSON.stringify(JSON.parse(text)) would,
// except that a whole number which JavaScript would change keeps its digits, since it may be an ID.
func JavaScript(compact []byte) []byte {
	r := respeller{text: compact}
	return r.value(make([]byte, 0, len(compact)))
}

type respeller struct {
	text []byte
	at   int
}

func (r *respeller) value(out []byte) []byte {
	switch r.text[r.at] {
	case '{':
		return r.object(out)
	case '[':
		out = append(out, '[')
		for r.at++; r.text[r.at] != ']'; {
			if r.text[r.at] == ',' {
				out = append(out, ',')
				r.at++
			}
			out = r.value(out)
		}
		r.at++
		return append(out, ']')
	case '"':
		start := r.at
		r.at = stringEnd(r.text, start)
		return appendString(out, r.text[start+1:r.at-1])
	}
	start := r.at
	for r.at < len(r.text) && !strings.ContainsRune(",]}", rune(r.text[r.at])) {
		r.at++
	}
	return append(out, number(string(r.text[start:r.at]))...)
}

// object puts array-index keys first and ascending. A repeated key keeps its first place and its last value.
func (r *respeller) object(out []byte) []byte {
	var keys []string
	values := map[string][]byte{}
	for r.at++; r.text[r.at] != '}'; {
		if r.text[r.at] == ',' {
			r.at++
		}
		key := string(r.value(nil))
		r.at++
		if _, seen := values[key]; !seen {
			keys = append(keys, key)
		}
		values[key] = r.value(nil)
	}
	r.at++
	slices.SortStableFunc(keys, func(a, b string) int { return cmp.Compare(arrayIndex(a), arrayIndex(b)) })
	out = append(out, '{')
	for i, key := range keys {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(append(out, key...), ':'), values[key]...)
	}
	return append(out, '}')
}

// arrayIndex ranks a quoted key. Every key that is no array index ranks equal and last.
func arrayIndex(quoted string) uint64 {
	key := quoted[1 : len(quoted)-1]
	if key == "" || key[0] < '0' || key[0] > '9' || key[0] == '0' && key != "0" {
		return math.MaxUint32
	}
	n, err := strconv.ParseUint(key, 10, 32)
	if err != nil {
		return math.MaxUint32
	}
	return n
}

const (
	escapeLetters = "bfnrt\"\\"
	escapedRunes  = "\b\f\n\r\t\"\\"
)

func appendString(out, literal []byte) []byte {
	out = append(out, '"')
	for {
		plain, rest, found := bytes.Cut(literal, []byte{'\\'})
		out = append(out, plain...)
		if !found {
			return append(out, '"')
		}
		var r rune
		r, literal = unescape(rest)
		switch i := strings.IndexRune(escapedRunes, r); {
		case i >= 0:
			out = append(out, '\\', escapeLetters[i])
		case r < ' ' || utf16.IsSurrogate(r):
			out = fmt.Appendf(out, `\u%04x`, r)
		default:
			out = utf8.AppendRune(out, r)
		}
	}
}

// unescape reads the escape after a backslash. It joins a surrogate pair and leaves a lone half as it is.
func unescape(text []byte) (rune, []byte) {
	if text[0] != 'u' {
		if i := strings.IndexByte(escapeLetters, text[0]); i >= 0 {
			return rune(escapedRunes[i]), text[1:]
		}
		return rune(text[0]), text[1:]
	}
	first, rest := hexRune(text[1:5]), text[5:]
	if bytes.HasPrefix(rest, []byte(`\u`)) {
		if pair := utf16.DecodeRune(first, hexRune(rest[2:6])); pair != utf8.RuneError {
			return pair, rest[6:]
		}
	}
	return first, rest
}

func hexRune(digits []byte) rune {
	n, _ := strconv.ParseUint(string(digits), 16, 16)
	return rune(n)
}

// number respells a number, and passes true, false and null through.
func number(text string) string {
	f, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return text
	}
	scientific := strconv.FormatFloat(f, 'e', -1, 64)
	switch size := math.Abs(f); {
	case significant(scientific) != significant(text) && isWhole(text):
		return text
	case size == 0:
		return "0"
	case size >= 1e-6 && size < 1e21:
		return strconv.FormatFloat(f, 'f', -1, 64)
	}
	return strings.Replace(scientific, "e-0", "e-", 1)
}

// isWhole goes by the value as written, so 1.0 and 1.5e3 are whole.
func isWhole(number string) bool {
	mantissa, exponent, _ := strings.Cut(strings.ToLower(number), "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	// Beyond the range it gives the largest value, which is as good.
	shift, _ := strconv.ParseInt(exponent, 10, 32)
	return int64(len(strings.TrimRight(whole+fraction, "0"))) <= int64(len(whole))+shift
}

func significant(number string) string {
	mantissa, _, _ := strings.Cut(strings.ToLower(number), "e")
	return strings.Trim(strings.Replace(mantissa, ".", "", 1), "-0")
}
