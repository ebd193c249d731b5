package dashboard

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/hookline/hookline/internal/domain"
)

var templateFuncs = template.FuncMap{
	"splitAfter": strings.SplitAfter,
	"action":     actionText,
	"paragraphs": paragraphs,
	"firstLine":  func(text string) string { line, _, _ := strings.Cut(text, "\n"); return line },
	"iso":        domain.FormatTime,
	"utc":        func(t time.Time) string { return t.UTC().Format("Jan 2, 2006, 15:04:05 UTC") },
	"number":     number[int64],
	"count":      count[int],
	"elapsed":    elapsed,
	"duration":   domain.FormatDuration,
	"durations":  durations,
	"indent":     indent,
	"health":     healthOf,
	"progress":   progressOf,
	"outcome":    outcomeOf,
	"join":       strings.Join,
	"sentence":   sentence,
	"advice":     advice,
	"formatName": formatName,
	"few":        few,
	// These set one option of a field each, so that a template reads like a list of named arguments.
	"hint":    func(text string, in field) field { in.Hint = text; return in },
	"example": func(text string, in field) field { in.Example = text; return in },
	"options": func(options []option, in field) field { in.Options = options; return in },
	"kind":    func(kind string, in field) field { in.Type = kind; return in },
}

// number groups the thousands of a count.
func number[N int | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func count[N int | int64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return number(n) + " " + many
}

// elapsed writes a measured time with no more digits than a reader cares for.
func elapsed(d time.Duration) string {
	switch {
	case d < time.Millisecond:
		return "<1 ms"
	case d < time.Second:
		return fmt.Sprintf("%d ms", d.Milliseconds())
	case d < 2*time.Minute:
		return strings.TrimSuffix(fmt.Sprintf("%.1f", d.Seconds()), ".0") + " s"
	case d < 2*time.Hour:
		return fmt.Sprintf("%.0f min", d.Minutes())
	case d < 2*domain.Day:
		return fmt.Sprintf("%.0f h", d.Hours())
	default:
		return fmt.Sprintf("%d days", d/domain.Day)
	}
}

func durations(delays []time.Duration) string {
	texts := make([]string, len(delays))
	for i, d := range delays {
		texts[i] = domain.FormatDuration(d)
	}
	return strings.Join(texts, ", ")
}

// sentence dresses an error's message for a page.
func sentence(text string) string {
	if text == "" {
		return ""
	}
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}

func paragraphs(text string) []string {
	return slices.DeleteFunc(strings.Split(text, "\n\n"), func(p string) bool { return strings.TrimSpace(p) == "" })
}

// maxIndented bounds what is indented, since deep nesting multiplies the size.
const maxIndented = 64 << 10

// indent returns JSON laid out for reading, or nothing if it is too long or not JSON.
func indent(text []byte) string {
	var out bytes.Buffer
	if len(text) > maxIndented || json.Indent(&out, text, "", "  ") != nil {
		return ""
	}
	return out.String()
}

// excerpt is the start of a list, for a table cell.
type excerpt struct {
	Items []string
	More  int
}

func few(items []string) excerpt {
	const shown = 2
	if len(items) <= shown+1 {
		return excerpt{Items: items}
	}
	return excerpt{Items: items[:shown], More: len(items) - shown}
}

// badge is a state in a word and a colour.
type badge struct {
	Text, Tone string
}

func healthOf(e domain.Endpoint) badge {
	switch {
	case e.Refusing():
		return badge{"Disabled", "bad"}
	case e.Status == domain.Disabled:
		return badge{"Cooling down", "warn"}
	case e.Paused:
		return badge{"Paused", "busy"}
	case e.Held():
		return badge{"Held", "bad"}
	case e.InOutage() || e.ConsecutiveFailures > 0:
		return badge{"Failing", "warn"}
	default:
		return badge{"Active", "good"}
	}
}

func progressOf(d domain.Delivery) badge {
	switch d.Status {
	case domain.Succeeded:
		return badge{"Succeeded", "good"}
	case domain.Failed:
		return badge{"Failed", "bad"}
	default:
		return badge{"Pending", "busy"}
	}
}

var kindNames = map[domain.ErrorKind]string{
	domain.KindTimeout: "Timed out", domain.KindDNS: "DNS error", domain.KindConnect: "No connection",
	domain.KindTLS: "TLS error", domain.KindBlocked: "Blocked", domain.KindStatus: "Not sent",
}

func outcomeOf(a domain.Attempt) badge {
	b := badge{strings.TrimSpace(fmt.Sprintf("%d %s", a.StatusCode, http.StatusText(a.StatusCode))), "good"}
	if a.ErrorKind != "" {
		b.Tone = "bad"
	}
	if a.StatusCode == 0 {
		b.Text = kindNames[a.ErrorKind]
	} else if a.ErrorKind != "" && a.StatusCode/100 == 2 {
		b.Text = "Body cut off"
	}
	return b
}
