package svix

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

const attemptPath = messagePath + "/attempt/{attempt}"

type attempt struct {
	ID                 string `json:"id"`
	MsgID              string `json:"msgId"`
	EndpointID         string `json:"endpointId"`
	URL                string `json:"url"`
	Response           string `json:"response"`
	ResponseStatusCode int    `json:"responseStatusCode"`
	ResponseDurationMs int64  `json:"responseDurationMs"`
	// TriggerType is 0 for the schedule, and 1 for a request.
	TriggerType int       `json:"triggerType"`
	Timestamp   rest.Time `json:"timestamp"`
	Msg         *message  `json:"msg,omitempty"`
	status
}

func statusOfAttempt(a domain.Attempt) status {
	if a.ErrorKind == "" {
		return statuses[domain.Delivered]
	}
	return statuses[domain.GivenUp]
}

func attemptID(a service.FoundAttempt) string { return attemptPrefix + a.Ref().KSUID() }

func viewAttempt(a service.FoundAttempt, withContent bool) attempt {
	view := attempt{
		ID: attemptID(a), MsgID: messageID(a.EventID), EndpointID: endpointID(a.Endpoint), URL: a.URL, Response: a.ResponseBody, ResponseStatusCode: a.StatusCode,
		ResponseDurationMs: a.Duration.Milliseconds(), Timestamp: rest.Time(a.StartedAt), status: statusOfAttempt(a.Attempt),
	}
	if !withContent {
		view.Response = "{}"
	} else if a.StatusCode == 0 {
		view.Response = a.Error
	}
	if a.Requested {
		view.TriggerType = 1
	}
	return view
}

func registerAttempts(a *rest.API) {
	params := []string{"status", "status_code_class", "endpoint_id", "with_msg"}
	rest.Handle(a, historyOp("GET "+appPath+"/attempt/endpoint/{endpoint}", params...), atEndpoint(func(c *rest.Call, e domain.Endpoint, _ rest.None) (list[attempt], error) {
		return listAttempts(c, service.AttemptQuery{EndpointID: e.ID})
	}))
	// The last two are older clients' paths.
	for _, path := range []string{appPath + "/attempt/msg/{message}", messagePath + "/attempt", messagePath + "/endpoint/{endpoint}/attempt"} {
		rest.Handle(a, historyOp("GET "+path, params...), atMessage(listAttemptsOfMessage))
	}
	rest.Handle(a, op("GET "+attemptPath, http.StatusOK), atMessage(func(c *rest.Call, e domain.Event, _ rest.None) (attempt, error) {
		found, err := c.Scope.Attempt(c, e.ID, attemptInPath(c))
		return viewAttempt(found, true), err
	}))
	rest.Handle(a, op("DELETE "+attemptPath+"/content", http.StatusNoContent), atMessage(func(c *rest.Call, e domain.Event, none rest.None) (rest.None, error) {
		return none, c.Scope.EraseResponse(c, e.ID, attemptInPath(c))
	}))
}

func attemptInPath(c *rest.Call) domain.AttemptRef {
	ref, _ := domain.ParseAttemptKSUID(strings.TrimPrefix(c.Path("attempt"), attemptPrefix)) // A malformed one finds nothing.
	return ref
}

func listAttemptsOfMessage(c *rest.Call, event domain.Event, _ rest.None) (page list[attempt], err error) {
	var e domain.Endpoint
	if name := cmp.Or(c.Path("endpoint"), c.Query("endpoint_id")); name != "" {
		if e, err = findEndpoint(c, name); err != nil {
			return page, err
		}
	}
	return listAttempts(c, service.AttemptQuery{EventID: event.ID, EndpointID: e.ID})
}

func listAttempts(c *rest.Call, query service.AttemptQuery) (page list[attempt], err error) {
	h, historyErr := readHistory(c)
	wanted, statusErr := readStatus(c)
	class, classErr := readChoice(c, "status_code_class", 0, 100, 200, 300, 400, 500)
	query.WithEvent, err = c.Switch("with_msg")
	h.Cursor = strings.TrimPrefix(h.Cursor, attemptPrefix)
	if _, ok := domain.ParseAttemptKSUID(h.Cursor); !ok && h.Cursor != "" {
		err = errIterator
	}
	if err = cmp.Or(historyErr, statusErr, classErr, err); err != nil {
		return page, err
	}
	query.EventMatch, query.Period = h.EventMatch, h.period
	query.Wants = func(a domain.Attempt) bool {
		return (!wanted.Set || wanted.Value == statusOfAttempt(a).Status) && (!class.Set || class.Value == a.StatusCode/100*100)
	}
	found, err := c.Scope.Attempts(c, query, h.Page)
	return pageOf(h.walk, found, attemptID, func(a service.FoundAttempt) attempt {
		view := viewAttempt(a, h.withContent)
		if query.WithEvent {
			view.Msg = new(viewMessage(a.Event, h.withContent))
		}
		return view
	}), err
}
