package dashboard

import (
	"bytes"
	"net/url"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
	"github.com/hookline/hookline/internal/service"
)

// eventsView lists a tenant's events or, outside a tenant, those of all.
type eventsView struct {
	*frame
	Path     string
	Rows     []eventRow
	Pager    pager
	Query    service.EventQuery
	Filtered bool
	// Reached is set where a search stopped short, and Pager.Older then goes on with it.
	Reached time.Time
	Erasure *domain.Job
}

type eventRow struct {
	service.FoundEvent
	Path, Excerpt string
}

// eventQuery reads the filters from the address, where a form that erases finds them too.
func (v *visit) eventQuery() service.EventQuery {
	return service.EventQuery{
		// A space at one end counts: it may be all that keeps another person's events from an erasure.
		Text: v.r.URL.Query().Get("q"), Type: v.query("type"), IdempotencyKey: v.query("idempotencyKey"), Since: zoned(v.query("since")), Until: zoned(v.query("until")),
	}
}

func listEvents(v *visit) (err error) {
	ctx, query := v.r.Context(), v.eventQuery()
	if v.query("cursor") == "" && v.query("erasure") == "" {
		if path, err := v.pageOfID(pasted(query.Text)); err != nil {
			return err
		} else if path != "" {
			return v.redirect(path)
		}
	}
	view := eventsView{Path: v.root + "/events", Query: query, Filtered: query != service.EventQuery{}}
	var found service.Found
	if query.Order, query.Tallied = "desc", true; v.scope == nil {
		found, err = v.Service.Events(ctx, v.caller, query, v.page())
	} else if view.Path = v.base() + "/events"; !v.polling() {
		found, err = v.scope.Events(ctx, query, v.page())
	}
	view.frame = v.frame("Events", "events", view.Path)
	if err := v.filterBy(view.frame, err); err != nil {
		return err
	}
	view.Pager, view.Reached = pagerOf(view.frame, v.page(), found.List), found.Reached
	for _, e := range found.Items {
		view.Rows = append(view.Rows, eventRow{FoundEvent: e, Path: v.baseOf(e.TenantID) + "/events/" + e.ID, Excerpt: excerptOf(e.Event, query.Text)})
	}
	if id := v.query("erasure"); id != "" && v.scope != nil {
		job, err := v.scope.Erasure(ctx, id)
		if view.Erasure = &job; err != nil {
			return err
		}
	}
	return v.render("events", view)
}

// pageOfID returns the page of what has the ID, or "" for a text that is none of ours.
func (v *visit) pageOfID(text string) (path string, err error) {
	if v.scope == nil {
		found, err := v.Service.Locate(v.r.Context(), v.caller, text)
		if err != nil {
			return "", domain.UnlessMissing(err)
		}
		folder := map[service.Kind]string{service.KindEvent: "/events/", service.KindDelivery: "/deliveries/", service.KindEndpoint: "/endpoints/"}
		return v.baseOf(found.TenantID) + folder[found.Kind] + found.ID, nil
	}
	// A bare number is far more likely an order's than an event's sequence.
	if id, ok := v.scope.Profile.ReadEventID(text); ok {
		if _, err = v.scope.Event(v.r.Context(), id); err == nil {
			return v.eventPath(id), nil
		}
	}
	return "", domain.UnlessMissing(err)
}

// excerptOf returns a line of an event's content, around the text that was looked for.
func excerptOf(e domain.Event, text string) string {
	const before, length = 30, 200
	content := payload.Unescaped(e.Data)
	if attributes := payload.Unescaped(e.Attributes); !bytes.Contains(content, []byte(text)) && bytes.Contains(attributes, []byte(text)) {
		content = attributes
	}
	start := max(0, bytes.Index(content, []byte(text))-before)
	excerpt := strings.ToValidUTF8(string(content[start:min(start+length, len(content))]), "")
	if start > 0 {
		return "…" + excerpt
	}
	return excerpt
}

// EraseAction is where the form goes that erases what the filters match. It is empty if they cannot be used for that.
func (view eventsView) EraseAction() string {
	if !view.MayErase || !view.Filtered || view.Query.IdempotencyKey != "" {
		return ""
	}
	return withQuery(view.Path+"/erase", filtersOf(view.Query))
}

func filtersOf(q service.EventQuery) url.Values {
	return url.Values{"q": {q.Text}, "type": {q.Type}, "since": {q.Since}, "until": {q.Until}}
}

// eraseEvents first counts. The page then shows the count, with a button that comes here again to erase.
func eraseEvents(v *visit) error {
	query, confirmed := v.eventQuery(), v.field("confirmed") != ""
	// With no condition, the end that is added here must not pass for one.
	if counted, ok := domain.ParseID(v.field("confirmed")); ok && query.Text+query.Type+query.Since+query.Until != "" {
		// What was published since the count is no part of what the reader has agreed to.
		end := domain.TimeOfID(counted).Add(time.Millisecond)
		if until, err := domain.ParseTime("until", query.Until); query.Until == "" || err == nil && until.After(end) {
			query.Until = domain.FormatTime(end)
		}
	}
	job, err := v.scope.EraseEvents(v.r.Context(), query, !confirmed)
	if err != nil {
		return err
	}
	next := filtersOf(query)
	if confirmed {
		// The text may name the person, and has no more use in the address.
		clear(next)
	}
	next.Set("erasure", job.ID)
	return v.redirect(withQuery(v.base()+"/events", next))
}
