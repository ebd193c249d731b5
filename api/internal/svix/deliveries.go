package svix

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// Svix has no record for a delivery. It shows one as a message in an endpoint's list, and as an endpoint in a message's.

type progress struct {
	status
	NextAttempt rest.NullTime `json:"nextAttempt"`
}

func progressOf(d domain.Delivery) progress {
	return progress{statuses[d.Progress()], rest.NullTime(d.NextAttemptAt)}
}

type endpointMessage struct {
	message
	progress
}

type messageEndpoint struct {
	endpoint
	progress
}

func registerDeliveries(a *rest.API) {
	rest.Handle(a, historyOp("GET "+endpointPath+"/msg", "status"), atEndpoint(listMessagesOfEndpoint))
	rest.Handle(a, op("GET "+messagePath+"/endpoint", http.StatusOK, paging()...), atMessage(listEndpointsOfMessage))
	rest.Handle(a, op("POST "+messagePath+"/endpoint/{endpoint}/resend", http.StatusAccepted), atMessage(func(c *rest.Call, event domain.Event, none rest.None) (rest.None, error) {
		e, err := findEndpoint(c, c.Path("endpoint"))
		if err != nil {
			return none, err
		}
		return none, c.Scope.Resend(c, e.ID, event.ID)
	}))
}

func listMessagesOfEndpoint(c *rest.Call, e domain.Endpoint, _ rest.None) (page list[endpointMessage], err error) {
	h, historyErr := readHistory(c)
	wanted, err := readStatus(c)
	if err = cmp.Or(historyErr, err, h.readID(messagePrefix)); err != nil {
		return page, err
	}
	if wanted == domain.Some(statusCanceled) {
		return list[endpointMessage]{Data: []endpointMessage{}, Done: true}, nil
	}
	query := service.SentQuery{EventMatch: h.EventMatch, Period: h.period}
	for progress, s := range statuses {
		if wanted == domain.Some(s.Status) {
			query.Progress = progress
		}
	}
	// The list is in the order of the deliveries, so an iterator holds the ID of one.
	found, err := c.Scope.SentTo(c, e, query, h.Page)
	found.NextCursor = messageID(found.NextCursor)
	return pageOf(h.walk, found, func(s service.Sent) string { return messageID(s.ID) },
		func(s service.Sent) endpointMessage {
			return endpointMessage{viewMessage(s.Event, h.withContent), progressOf(s.Delivery)}
		}), err
}

func listEndpointsOfMessage(c *rest.Call, event domain.Event, _ rest.None) (page list[messageEndpoint], err error) {
	w, err := readIDWalk(c, ascending, endpointPrefix)
	if err != nil {
		return page, err
	}
	_, fates, err := c.Scope.Fates(c, event.ID)
	fates = slices.DeleteFunc(fates, func(f service.Fate) bool { return f.Delivery == nil })
	return pageOfAll(w, fates, func(f service.Fate) string { return f.Endpoint.ID }, func(f service.Fate) string { return placeOfEndpoint(f.Endpoint) },
		func(f service.Fate) messageEndpoint {
			return messageEndpoint{viewEndpoint(f.Endpoint), progressOf(*f.Delivery)}
		}), err
}
