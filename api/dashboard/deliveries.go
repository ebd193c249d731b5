package dashboard

import (
	"cmp"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// deliveryLog is a page of deliveries, for one endpoint or for all.
type deliveryLog struct {
	Rows   []deliveryRow
	Pager  pager
	Status string
	// Pending makes the script refresh the page sooner.
	Pending bool
	// Mixed adds the column of endpoints.
	Mixed bool
}

type deliveryRow struct {
	service.LoggedDelivery
	Path, URL, SeenAs string
}

var shortReasons = map[domain.FailureReason]string{
	domain.EndpointDisabled: "Endpoint disabled", domain.Expired: "Expired", domain.Terminated: "Terminated", domain.Interrupted: "Interrupted",
	domain.Erased: "Erased", domain.TransformFailed: "Transformation failed",
}

// Result is the latest attempt's outcome, unless something else ended the delivery or it has been queued afresh.
func (r deliveryRow) Result() string {
	if r.Status == domain.Pending && r.Tries == 0 {
		return "Waiting"
	}
	return cmp.Or(shortReasons[r.FailureReason], outcomeOf(r.Last).Text)
}

// deliveryLog reads a page of the log. endpoints supplies each row's URL, and is nil where all rows have the same.
func (v *visit) deliveryLog(f *frame, query service.DeliveryQuery, limit int, endpoints []domain.Endpoint) (deliveryLog, error) {
	page := domain.Page{Cursor: v.query("cursor"), Limit: limit}
	list, err := v.scope.DeliveryLog(v.r.Context(), query, page)
	log := deliveryLog{Pager: pagerOf(f, page, list), Status: strings.ToUpper(query.Status), Mixed: endpoints != nil}
	for _, d := range list.Items {
		row := deliveryRow{LoggedDelivery: d, Path: v.deliveryPath(d.ID), SeenAs: v.scope.Profile.SpellEventID(d.EventID)}
		if i := slices.IndexFunc(endpoints, func(e domain.Endpoint) bool { return e.ID == d.EndpointID }); i >= 0 {
			row.URL = endpoints[i].URL
		}
		log.Rows, log.Pending = append(log.Rows, row), log.Pending || d.Status == domain.Pending
	}
	return log, err
}

type deliveriesView struct {
	*frame
	Endpoints []domain.Endpoint
	Log       deliveryLog
	Search    string
	Filtered  bool
}

func listDeliveries(v *visit) error {
	search := pasted(v.query("q"))
	if id, ok := domain.ParseID(strings.TrimPrefix(search, domain.DeliveryWorkflowID(""))); ok {
		if _, err := v.scope.Delivery(v.r.Context(), id); err == nil {
			return v.redirect(v.deliveryPath(id))
		} else if !domain.Is(err, domain.NotFound) {
			return err
		}
	}
	endpoints, err := v.scope.AllEndpoints(v.r.Context())
	if err != nil {
		return err
	}
	query := service.DeliveryQuery{
		EventID: search, EndpointID: v.query("endpointId"), EventType: v.query("eventType"), Status: v.query("status"),
		Since: zoned(v.query("since")), Until: zoned(v.query("until")),
	}
	f := v.frame("Deliveries", "deliveries", v.base()+"/deliveries")
	view := deliveriesView{frame: f, Endpoints: endpoints, Search: search, Filtered: query != service.DeliveryQuery{}}
	view.Log, err = v.deliveryLog(f, query, domain.DefaultPageSize, endpoints)
	if err := v.filterBy(f, err); err != nil {
		return err
	}
	// An event's own page says why it has no delivery.
	if len(view.Log.Rows) == 0 && search != "" && query == (service.DeliveryQuery{EventID: search}) {
		if event, err := v.scope.Event(v.r.Context(), search); err == nil {
			return v.redirect(v.eventPath(event.ID))
		}
	}
	return v.render("deliveries", view)
}
