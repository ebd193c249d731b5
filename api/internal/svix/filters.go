package svix

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
)

// history is what the lists of messages and attempts take.
type history struct {
	walk
	domain.EventMatch
	period      domain.Period
	withContent bool
}

func historyParams(others ...string) []string {
	return paging(append(others, "before", "after", "channel", "tag", "with_content")...)
}

func readHistory(c *rest.Call) (h history, err error) {
	var walkErr, afterErr, beforeErr error
	h.walk, walkErr = readWalk(c, descending)
	h.EventMatch = domain.EventMatch{Types: slices.Concat(c.List("event_types"), c.List("event_types[]")), Channel: c.Query("channel"), Tag: c.Query("tag")}
	h.period.Until, beforeErr = readTime(c, "before")
	if h.period.Since, afterErr = readTime(c, "after"); !h.period.Since.IsZero() {
		// Both ends are exclusive, and our times are whole milliseconds.
		h.period.Since = h.period.Since.Truncate(time.Millisecond).Add(time.Millisecond)
		// With no other bound, Svix gives the page that follows the time most closely.
		if h.period.Until.IsZero() && h.Cursor == "" && !c.Has("order") {
			h.back, h.Ascending = true, true
		}
	}
	h.withContent, err = withContent(c)
	return h, cmp.Or(walkErr, afterErr, beforeErr, err)
}

func readTime(c *rest.Call, name string) (time.Time, error) {
	if c.Query(name) == "" {
		return time.Time{}, nil
	}
	return domain.ParseTime(name, c.Query(name))
}

func withContent(c *rest.Call) (bool, error) {
	on, err := c.Switch("with_content")
	return on || !c.Has("with_content"), err
}

// readChoice reads a parameter that must be one of some numbers.
func readChoice(c *rest.Call, name string, choices ...int) (choice domain.Optional[int], err error) {
	if c.Query(name) == "" {
		return choice, nil
	}
	n, err := strconv.Atoi(c.Query(name))
	if err != nil || !slices.Contains(choices, n) {
		return choice, domain.Invalid(name, "%s must be one of %s", name, strings.Trim(fmt.Sprint(choices), "[]"))
	}
	return domain.Some(n), nil
}

// The statuses of an attempt, and of a message at an endpoint. Nothing is ever cancelled: what was not sent has failed, and can be recovered.
const (
	statusSuccess = iota
	statusPending
	statusFail
	statusSending
	statusCanceled
)

func readStatus(c *rest.Call) (domain.Optional[int], error) {
	return readChoice(c, "status", statusSuccess, statusPending, statusFail, statusSending, statusCanceled)
}

type status struct {
	Status     int    `json:"status"`
	StatusText string `json:"statusText"`
}

var statuses = map[domain.Progress]status{
	domain.Delivered: {statusSuccess, "success"}, domain.Untried: {statusPending, "pending"},
	domain.GivenUp: {statusFail, "fail"}, domain.Retrying: {statusSending, "sending"},
}
