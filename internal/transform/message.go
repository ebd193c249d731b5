package transform

import (
	"bytes"
	"fmt"
	"slices"
	"sort"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/go-json-experiment/json/jsontext"
)

const (
	maxLines = 25
	// maxField keeps one long name or value from crowding out the others.
	maxField = 300
	ellipsis = "…"
)

// message is plain text for people to read. No part of it is markup, and none is empty.
type message struct{ title, text, footer string }

// messageOf takes a JSON string for the text itself, and lists the fields of any other value.
func messageOf(s Source, value []byte) message {
	m := message{title: s.Type, footer: s.OccurredAt.UTC().Format("2 Jan 2006, 15:04:05 UTC") + " · " + s.SeenAs}
	var text string
	if value[0] == '"' {
		unquoted, _ := jsontext.AppendUnquote(nil, value) // A lone surrogate, the only error, is replaced.
		text = visible(string(unquoted))
	} else {
		text = listFields(value)
	}
	lines := strings.SplitN(strings.TrimSpace(text), "\n", 2*maxLines+1)
	if len(lines) > 2*maxLines {
		lines[2*maxLines] = ellipsis
	}
	if m.text = strings.Join(lines, "\n"); m.text == "" {
		m.text = "(no content)"
	}
	return m
}

// listFields gives a line such as "customer.name: Ada" to each of the first values in a document. Nulls would only be noise.
func listFields(document []byte) string {
	d := jsontext.NewDecoder(bytes.NewBuffer(document), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	var lines []string
	more := 0
	for {
		kind, read := d.StackIndex(d.StackDepth())
		token, err := d.ReadToken()
		isName := kind == '{' && read%2 == 0
		switch {
		case err != nil && more > 0:
			return fmt.Sprintf("%s\n%s and %d more", strings.Join(lines, "\n"), ellipsis, more)
		case err != nil && len(lines) == 0:
			return field(string(document))
		case err != nil:
			return strings.Join(lines, "\n")
		case isName || strings.ContainsRune("{}[]n", rune(token.Kind())):
		case len(lines) == maxLines:
			more++
		default:
			line := field(token.String())
			if path := slices.Collect(d.StackPointer().Tokens()); len(path) > 0 {
				line = field(strings.Join(path, ".")) + ": " + line
			}
			lines = append(lines, line)
		}
	}
}

// field keeps a name or value on one line, where it cannot pass for another field.
func field(text string) string {
	return clip(strings.Join(strings.Fields(visible(text)), " "), maxField, strings.Clone)
}

// visible drops control characters, and those that reverse the text after them.
func visible(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t':
			return ' '
		case r == '\u2028' || r == '\u2029':
			return '\n'
		case r != '\n' && unicode.IsControl(r) || r >= '\u202A' && r <= '\u202E' || r >= '\u2066' && r <= '\u2069':
			return -1
		}
		return r
	}, text)
}

// clip escapes as much of a text as then fits a limit. It counts UTF-16 units, the strictest reading of "characters".
func clip(text string, limit int, escape func(string) string) string {
	length := func(s string) int { return len(utf16.Encode([]rune(s))) }
	runes := []rune(strings.ToValidUTF8(text[:min(len(text), 4*limit+4)], ""))
	if whole := escape(string(runes)); length(whole) <= limit {
		return whole
	}
	tooMany := sort.Search(len(runes), func(n int) bool { return length(escape(string(runes[:n]))) >= limit })
	return escape(string(runes[:tooMany-1])) + ellipsis
}
