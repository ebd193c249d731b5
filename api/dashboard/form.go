package dashboard

import (
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/hookline/hookline/internal/domain"
)

// form is the state of one form on a page. Its inputs are named like the API's fields, so a fault finds its input.
type form struct {
	ID         string
	CSRF, Self string
	// Open shows the form's dialog as the page loads.
	Open bool

	values url.Values
	fault  *domain.Error
	// placed is set once an input has shown the fault.
	placed bool
}

// Form returns a form as it was sent if it was rejected, and with its defaults otherwise.
func (f *frame) Form(id string) *form {
	state := &form{ID: id, Open: f.open == id, values: f.defaults[id]}
	if f.rejected != nil && f.rejected.ID == id {
		state, f.rejected.Open = f.rejected, true
	}
	state.CSRF, state.Self = f.CSRF, f.Self
	return state
}

// filterBy fills in the form of a list's filters from the address. If the list refused them, the form says why.
func (v *visit) filterBy(f *frame, listErr error) error {
	if f.defaults["filter"] = v.r.URL.Query(); !domain.Is(listErr, domain.BadRequest) {
		return listErr
	}
	v.rejected = &form{ID: "filter", values: v.r.URL.Query(), fault: domain.AsError(listErr)}
	f.rejected = v.rejected
	return nil
}

// Value returns the text of an input.
func (f *form) Value(name string) string { return f.values.Get(name) }

// Has reports whether a box is ticked or an option chosen.
func (f *form) Has(name, value string) bool { return slices.Contains(f.values[name], value) }

// Faulty reports whether the fault is in a field whose name starts with one of the prefixes.
func (f *form) Faulty(prefixes ...string) bool {
	return f.fault != nil && slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(f.fault.Details.Field, p) })
}

// Unplaced returns the fault if no input has shown it. It belongs after the inputs.
func (f *form) Unplaced() string {
	if f.fault == nil || f.placed {
		return ""
	}
	return sentence(f.fault.Message)
}

// field is one input with its label.
type field struct {
	ID, Name, Label, Type string
	Value, Hint, Example  string
	Error                 string
	// Options make it a list to choose from.
	Options []option
}

// Field returns an input. Its error speaks of the label where the API's speaks of the field's name.
func (f *form) Field(name, label string) field {
	in := field{ID: f.ID + "-" + strings.ReplaceAll(name, ".", "-"), Name: name, Label: label, Type: "text", Value: f.Value(name)}
	if f.fault != nil && f.fault.Details.Field == name {
		message := strings.ReplaceAll(f.fault.Message, "details.supportedEventTypes", "the catalog's types")
		if rest, ok := strings.CutPrefix(message, name); ok && strings.IndexAny(rest, " :") == 0 {
			message = label + rest
		}
		in.Error, f.placed = sentence(message), true
	}
	return in
}

// Time returns an input for a time. Its value is in UTC, which the script turns into the reader's zone.
func (f *form) Time(name, label string) field {
	in := f.Field(name, label)
	in.Type = "datetime-local"
	if t, err := domain.ParseTime(name, zoned(in.Value)); err == nil {
		in.Value = strings.TrimSuffix(t.Format(wallClock+":05"), ":00")
	}
	return in
}

const wallClock = "2006-01-02T15:04"

// zoned reads a time without a zone, which only a browser without the script sends, as UTC.
func zoned(text string) string {
	for _, layout := range []string{wallClock, wallClock + ":05"} {
		if _, err := time.Parse(layout, text); err == nil {
			return text + "Z"
		}
	}
	return text
}

// pasted takes off an ID what comes with it from logs and JSON.
func pasted(text string) string { return strings.Trim(text, `"', `) }

// words splits lists that were typed with commas or spaces.
func words(texts ...string) []string {
	return strings.FieldsFunc(strings.Join(texts, ","), func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// ticked is the value of a checkbox.
func ticked(on bool) []string {
	if on {
		return []string{"on"}
	}
	return nil
}

// optional reads an input that is cleared by leaving it empty.
func optional[T any](text string, parse func(string) (T, error)) (domain.Optional[T], error) {
	if text == "" {
		return domain.Null[T](), nil
	}
	value, err := parse(text)
	return domain.Some(value), err
}

func (v *visit) duration(name string) (domain.Optional[time.Duration], error) {
	d, err := optional(v.field(name), domain.ParseDuration)
	if err != nil {
		return d, domain.Invalid(name, "%v", err)
	}
	return d, nil
}

func (v *visit) period() (domain.Period, error) {
	return domain.ParsePeriod(zoned(v.field("since")), zoned(v.field("until")))
}
