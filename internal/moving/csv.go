package moving

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

const delimiters = ",;\t|"

// heading is a column of a file. For metadata.plan, entry is "plan".
type heading struct {
	column
	entry string
}

func readCSV(text []byte, add addRow) error {
	// What stands above the header is a title, or the line in which Excel names the delimiter.
	var above [][]byte
	for line := range bytes.Lines(text) {
		for _, delimiter := range delimiters {
			if cells, _ := newReader(line, delimiter).Read(); isHeader(cells) {
				refuseRowsAbove(above, delimiter, add)
				return readTable(newReader(text, delimiter), len(above), add)
			}
		}
		above, text = append(above, line), text[len(line):]
	}
	return errNoHeader
}

var errNoHeader = errors.New("no row names the columns tenant and url; start the file with a header such as tenant,url,eventTypes")

// refuseRowsAbove finds what sorting a sheet together with its header has moved above it.
func refuseRowsAbove(lines [][]byte, delimiter rune, add addRow) {
	for i, line := range lines {
		cells, _ := newReader(line, delimiter).Read()
		if len(cells) > 1 && slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(cell, "http") && strings.Contains(cell, "://") }) {
			add(i+1, nil, errors.New("this row has a URL, but stands above the header; move the header to the top"))
		}
	}
}

func newReader(text []byte, delimiter rune) *csv.Reader {
	r := csv.NewReader(bytes.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = delimiter, -1, delimiter != '\t'
	return r
}

func isHeader(cells []string) bool {
	has := func(name string) bool {
		return slices.ContainsFunc(cells, func(cell string) bool { c, _ := columnNamed(cell); return c.name == name })
	}
	return has(tenantColumn) && (has("url") || has("profile"))
}

func readTable(r *csv.Reader, skipped int, add addRow) error {
	var header []heading
	for {
		cells, err := r.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
			add(skipped+malformed.StartLine, nil, errors.New(`a quote is out of place; put the whole cell in quotes, and write each quote inside it as ""`))
			continue
		}
		line, _ := r.FieldPos(0)
		switch line += skipped; {
		case strings.TrimSpace(strings.Join(cells, "")) == "":
		case isHeader(cells):
			if header, err = readHeader(cells); err != nil {
				return Problem{line, err}
			}
		case header == nil:
			return Problem{skipped + 1, errors.New("the header has a quote that is out of place")}
		default:
			values, err := readCells(header, cells, r.Comma)
			add(line, values, err)
		}
	}
}

func readHeader(cells []string) ([]heading, error) {
	header := make([]heading, len(cells))
	for i, cell := range cells {
		name, entry, _ := strings.Cut(strings.TrimSpace(cell), ".")
		c, known := columnNamed(name)
		switch h := (heading{c, entry}); {
		case name == "":
		case !known || entry != "" && c.kind != entries:
			return nil, unknownName("column", cell)
		case slices.ContainsFunc(header, func(other heading) bool { return other == h || other.column == c && (entry == "" || other.entry == "") }):
			return nil, fmt.Errorf("the column %s is given twice; keep one", c.name)
		default:
			header[i] = h
		}
	}
	return header, nil
}

func readCells(header []heading, cells []string, delimiter rune) (values fields, err error) {
	values, spread := fields{}, map[string]map[string]string{}
	for i, cell := range cells {
		switch cell = unguard(strings.TrimSpace(cell)); {
		case cell == "":
		case i >= len(header) || header[i].name == "":
			return nil, fmt.Errorf("cell %d has no column in the header; put a cell that holds %q in quotes", i+1, string(delimiter))
		case header[i].entry != "":
			if spread[header[i].name] == nil {
				spread[header[i].name] = map[string]string{}
			}
			spread[header[i].name][header[i].entry] = cell
		default:
			if values[header[i].name], err = header[i].read(cell); err != nil {
				return nil, fmt.Errorf("%s %w", header[i].name, err)
			}
		}
	}
	for name, entries := range spread {
		if values[name], err = json.Marshal(entries); err != nil {
			return nil, err
		}
	}
	return values, nil
}
