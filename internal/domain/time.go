package domain

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Day is the largest unit of a written duration.
const Day = 24 * time.Hour

// Now returns the time at the precision that is stored.
func Now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

// FormatTime writes t in UTC with milliseconds.
func FormatTime(t time.Time) string {
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}

// An unescaped plus sign in a query string arrives as a space.
var lostPlus = regexp.MustCompile(`(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$`)

// ParseTime reads RFC 3339 as people write it. A bare date is midnight UTC.
func ParseTime(field, text string) (time.Time, error) {
	s := lostPlus.ReplaceAllString(strings.ToUpper(strings.TrimSpace(text)), "$1+$2")
	if n := len(time.DateOnly); len(s) > n && s[n] == ' ' {
		s = s[:n] + "T" + s[n+1:]
	}
	// Go refuses a leap second, which RFC 3339 allows. It is read as the second after.
	var leap time.Duration
	if n := len("2006-01-02T15:04"); len(s) > n && strings.HasPrefix(s[n:], ":60") {
		s, leap = s[:n]+":59"+s[n+3:], time.Second
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00", time.DateOnly} {
		if t, err := time.Parse(layout, s); err == nil {
			t = t.Add(leap)
			if year := t.UTC().Year(); t.IsZero() || year < 1 || year > 9999 {
				return time.Time{}, Invalid(field, "%s is out of range; give a time after the start of year 1 and before year 10000", field)
			}
			return t.UTC(), nil
		}
	}
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if _, err := time.Parse(layout, s); err == nil {
			return time.Time{}, Invalid(field, "%s has no time zone; add Z for UTC, or an offset such as +02:00", field)
		}
	}
	return time.Time{}, Invalid(field, "%s is not an RFC 3339 time; write it like 2026-01-31T09:30:00Z or 2026-01-31", field)
}

var leadingDays = regexp.MustCompile(`^(\d{1,4})d(.*)$`)

// ParseDuration reads Go's durations and whole days: 200ms, 1h30m, 7d.
func ParseDuration(text string) (time.Duration, error) {
	var days int
	rest := strings.TrimSpace(text)
	if m := leadingDays.FindStringSubmatch(rest); m != nil {
		days, _ = strconv.Atoi(m[1])
		if rest = m[2]; rest == "" {
			rest = "0"
		}
	}
	d, err := time.ParseDuration(rest)
	if err != nil || d < 0 || d > 9999*Day {
		return 0, fmt.Errorf("%.40q is not a duration; write it like 200ms, 30s, 5m, 2h or 7d", text)
	}
	return time.Duration(days)*Day + d, nil
}

// FormatDuration writes d in the largest unit that divides it.
func FormatDuration(d time.Duration) string {
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{Day, "d"}, {time.Hour, "h"}, {time.Minute, "m"}, {time.Second, "s"}, {time.Millisecond, "ms"}} {
		if d >= unit.size && d%unit.size == 0 {
			return strconv.FormatInt(int64(d/unit.size), 10) + unit.name
		}
	}
	return d.String()
}

// Period is a span of time, from Since and up to but without Until. A zero end is open.
type Period struct {
	Since, Until time.Time
}

// ParsePeriod reads the optional since and until of a request.
func ParsePeriod(since, until string) (p Period, err error) {
	if since != "" {
		if p.Since, err = ParseTime("since", since); err != nil {
			return p, err
		}
	}
	if until != "" {
		if p.Until, err = ParseTime("until", until); err != nil {
			return p, err
		}
		if p.Until.Before(p.Since) {
			return p, Invalid("until", "until is before since; swap them")
		}
	}
	return p, nil
}

// IDs returns the range, from inclusive to exclusive, of the IDs made in the period.
func (p Period) IDs() (from, to string) {
	if p.Until.IsZero() {
		return FirstIDAt(p.Since), lastID
	}
	return FirstIDAt(p.Since), FirstIDAt(p.Until)
}
