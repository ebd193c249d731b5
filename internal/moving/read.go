package moving

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/hookline/hookline/internal/charset"
	"github.com/hookline/hookline/internal/payload"
)

// readFile tells JSON from CSV by the content. It returns the rows that it could read, and what is wrong with the others.
func readFile(raw []byte, encoding string) (rows []row, problems []Problem, err error) {
	text, err := decode(raw, encoding)
	if err != nil {
		return nil, nil, err
	}
	add := func(line int, values fields, err error) {
		var r row
		if err == nil {
			r, err = rowOf(line, values)
		}
		if err != nil {
			problems = append(problems, Problem{line, err})
		} else {
			rows = append(rows, r)
		}
	}
	if startsAsJSON.Match(text) {
		err = readJSON(text, add)
	} else if err = readCSV(text, add); errors.Is(err, errNoHeader) && holdsJSON.Match(text) {
		err = readJSON(text, add)
	}
	if err == nil && len(rows)+len(problems) == 0 {
		err = errors.New("the file has no rows")
	}
	return rows, problems, err
}

// addRow takes the values of one row, or the reason that they cannot be read.
type addRow func(line int, values fields, err error)

var startsAsJSON, holdsJSON = regexp.MustCompile(`^\s*(\{|\[\s*[{\]])`), regexp.MustCompile(`\n\{\s*"`)

func decode(raw []byte, encoding string) (text []byte, err error) {
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) || bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")) {
		return nil, errors.New("the file is a spreadsheet's own or an archive; save the sheet as CSV UTF-8")
	}
	if text = charset.Decode(raw); encoding != "" && !utf8.Valid(text) {
		from, err := htmlindex.Get(encoding)
		if err != nil {
			return nil, fmt.Errorf("--encoding %q is not known; give one such as windows-1252", encoding)
		}
		if text, err = from.NewDecoder().Bytes(raw); err != nil {
			return nil, err
		}
	}
	// Old Macs end lines with a carriage return alone, and files that were joined have a byte-order mark each.
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), []byte("\n\uFEFF"), []byte("\n"))
	for i, line := range bytes.Split(text, []byte("\n")) {
		if bytes.ContainsRune(line, 0) {
			return nil, Problem{i + 1, errors.New("the text holds a NUL character; remove it")}
		}
		if !utf8.Valid(line) {
			// One code page cannot be told from another, and a wrong guess would store other letters.
			return nil, Problem{i + 1, errors.New("the text is not UTF-8; save the file as CSV UTF-8, or name its encoding, such as --encoding windows-1252")}
		}
	}
	return bytes.TrimRight(text, "\x1a"), nil
}

// readJSON takes an object on each line, objects that span lines, or one array of them.
func readJSON(text []byte, add addRow) error {
	inArray := bytes.TrimSpace(text)[0] == '['
	if inArray {
		text = bytes.Replace(text, []byte("["), nil, 1)
	}
	for line := 1; ; {
		rest := bytes.TrimLeft(text, ", \t\n")
		if line += bytes.Count(text[:len(text)-len(rest)], []byte("\n")); inArray && string(bytes.TrimSpace(rest)) == "]" {
			return nil
		} else if len(rest) == 0 && inArray {
			return Problem{line, errors.New("the array has no end; the file may have been cut short")}
		} else if len(rest) == 0 {
			return nil
		}
		object, err := jsontext.NewDecoder(bytes.NewBuffer(rest)).ReadValue()
		if err != nil {
			// The library's message quotes the text at fault, which may be a secret.
			add(line, nil, errors.New("this is not valid JSON; check its quotes, commas and brackets, and that no name is given twice"))
			// It goes on at the next line that starts a row.
			next := bytes.Index(rest, []byte("\n{"))
			if next < 0 {
				return nil
			}
			object = rest[:next]
		} else {
			values, err := valuesOf(object)
			add(line, values, err)
		}
		line, text = line+bytes.Count(object, []byte("\n")), rest[len(object):]
	}
}

func valuesOf(object []byte) (fields, error) {
	var given fields
	if json.Unmarshal(object, &given) != nil {
		return nil, errors.New("this is not a JSON object")
	}
	values := fields{}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		c, known := columnNamed(name)
		value, _ := payload.Compact(given[name])
		switch {
		case !known:
			return nil, unknownName("field", name)
		case values[c.name] != nil:
			return nil, fmt.Errorf("%s is given twice; keep one", c.name)
		case string(value) != "null" && string(value) != `""`:
			values[c.name] = value
		}
	}
	return values, nil
}
