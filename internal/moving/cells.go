package moving

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/hookline/hookline/internal/payload"
)

// The words for true and false that people type, and that spreadsheets write in their own language.
var (
	yes = strings.Fields("true yes y 1 x on wahr vrai verdadero verdadeiro vero waar sant prawda")
	no  = strings.Fields("false no n 0 off falsch faux falso onwaar falskt fałsz")
)

var (
	decimal = regexp.MustCompile(`^\d*[.,]?\d+([eE][-+]?\d+)?$`)
	// grouped is a thousand to some readers, and one to others.
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

// read turns a cell into JSON. Its errors follow the column's name, and repeat no cell that could be a secret.
func (c column) read(cell string) (json.RawMessage, error) {
	switch c.kind {
	case text:
		return quote(cell), nil
	case boolean:
		if word := strings.ToLower(cell); slices.Contains(yes, word) || slices.Contains(no, word) {
			return json.Marshal(slices.Contains(yes, word))
		}
		return nil, fmt.Errorf("is %.40q; write true or false", cell)
	case number:
		if grouped.MatchString(cell) {
			return nil, fmt.Errorf("is %s, which can be read in two ways; write thousands with no separator, and a fraction with more or fewer than three digits", cell)
		}
		if value, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64); err == nil && decimal.MatchString(cell) {
			return json.Marshal(value)
		}
		return nil, fmt.Errorf("is %.40q; write a number such as 10 or 0.5", cell)
	case list:
		if cell[0] != '[' {
			return json.Marshal(strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(delimiters, r) || unicode.IsSpace(r) }))
		}
	default:
	}
	if !json.Valid([]byte(cell)) || cell[0] != '{' && c.kind != list {
		return nil, errors.New(`is not valid JSON; write it as the API takes it, such as {"name": "value"}`)
	}
	compact, _ := payload.Compact([]byte(cell))
	return compact, nil
}

// write reverses read.
func (c column) write(value json.RawMessage) string {
	var cell string
	var items []string
	switch {
	case c.kind == text && json.Unmarshal(value, &cell) == nil:
		return cell
	case c.kind == list && json.Unmarshal(value, &items) == nil && !strings.ContainsAny(strings.Join(items, ""), delimiters+" \n["):
		return strings.Join(items, " ")
	case c.kind == number && grouped.Match(value):
		return string(value) + "0"
	}
	return string(value)
}

// A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe stands before it. One that
// expects semicolons or tabs also starts a cell after each of those, and after each line break, whatever the quotes.
const formula = `'*[ "]*[-=+@＝＋－＠]`

var (
	unguardedStart, guardedStart = regexp.MustCompile(`^(` + formula + `|'*[\t\r\n])`), regexp.MustCompile(`^'(` + formula + `|'*[\t\r\n])`)
	unguardedInner, guardedInner = regexp.MustCompile(`([;\t\r\n])(` + formula + `)`), regexp.MustCompile(`([;\t\r\n])'(` + formula + `)`)
)

// guard keeps a spreadsheet from taking text for a formula.
func guard(cell string) string {
	return unguardedStart.ReplaceAllString(unguardedInner.ReplaceAllString(cell, "$1'$2"), "'$1")
}

// unguard reverses guard.
func unguard(cell string) string {
	return guardedInner.ReplaceAllString(guardedStart.ReplaceAllString(cell, "$1"), "$1$2")
}
