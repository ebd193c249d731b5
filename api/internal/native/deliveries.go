package native

import (
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// Delivery is exported for the same reason as Settings.
type Delivery struct {
	ID            string                `json:"id"`
	EventID       string                `json:"eventId"`
	EventType     string                `json:"eventType"`
	EndpointID    string                `json:"endpointId"`
	Status        domain.DeliveryStatus `json:"status" enum:"PENDING,SUCCEEDED,FAILED"`
	FailureReason *domain.FailureReason `json:"failureReason" doc:"EXHAUSTED, BLOCKED_ADDRESS, ENDPOINT_DISABLED, GONE, EXPIRED, TERMINATED, INTERRUPTED, ERASED or TRANSFORM_FAILED"`
	AttemptCount  int                   `json:"attemptCount"`
	NextAttemptAt rest.NullTime         `json:"nextAttemptAt"`
	WorkflowID    string                `json:"workflowId"`
	CreatedAt     rest.Time             `json:"createdAt"`
	FinishedAt    rest.NullTime         `json:"finishedAt"`
}

func viewDelivery(d domain.Delivery) Delivery {
	return Delivery{
		d.ID, d.EventID, d.EventType, d.EndpointID, d.Status, rest.OrNull(d.FailureReason), d.AttemptCount,
		rest.NullTime(d.NextAttemptAt), domain.DeliveryWorkflowID(d.ID), rest.Time(d.CreatedAt), rest.NullTime(d.FinishedAt),
	}
}

type deliveryDetail struct {
	Delivery
	Body           string        `json:"body" doc:"The exact text sent. Empty once it is erased, and until a transformation has made it"`
	TransformError *string       `json:"transformError" doc:"Why the delivery ended as TRANSFORM_FAILED"`
	ErasedAt       rest.NullTime `json:"erasedAt"`
	Attempts       []attempt     `json:"attempts"`
}

type attempt struct {
	Number         int               `json:"number"`
	StartedAt      rest.Time         `json:"startedAt"`
	DurationMs     int64             `json:"durationMs"`
	URL            string            `json:"url"`
	RequestHeaders map[string]string `json:"requestHeaders" doc:"Credentials are masked"`
	StatusCode     *int              `json:"statusCode"`
	ErrorKind      *domain.ErrorKind `json:"errorKind" doc:"STATUS, TIMEOUT, DNS, CONNECT, TLS or BLOCKED_ADDRESS"`
	Error          *string           `json:"error"`
	ResponseBody   string            `json:"responseBody" doc:"The first 4 KiB"`
}

func viewAttempt(a domain.Attempt) attempt {
	return attempt{
		a.Number, rest.Time(a.StartedAt), a.Duration.Milliseconds(), a.URL, a.RequestHeaders,
		rest.OrNull(a.StatusCode), rest.OrNull(a.ErrorKind), rest.OrNull(a.Error), a.ResponseBody,
	}
}

type redeliverInput struct {
	DeliveryID rest.Field[string] `json:"deliveryId,omitempty" nullable:"false" doc:"One delivery of any status; without it, the failed ones"`
	Pending    bool               `json:"pending,omitempty" doc:"Takes the pending ones too"`
	Enable     bool               `json:"enable,omitempty" doc:"Enables the endpoint in the same step, so that no new event comes between"`
	Since      string             `json:"since,omitempty"`
	Until      string             `json:"until,omitempty"`
}

type requeued struct {
	Requeued int64 `json:"requeued"`
}

type replayInput struct {
	Since string `json:"since"`
	Until string `json:"until,omitempty"`
}

type queued struct {
	Queued   int64  `json:"queued" doc:"How many deliveries the replay makes or, while counting, the least that it makes"`
	Counting bool   `json:"counting" doc:"The endpoint's filter has more events to read; the replay's progress has the final count"`
	ReplayID string `json:"replayId"`
}

type replayProgress struct {
	Queued     int64         `json:"queued" doc:"How many deliveries it has made so far"`
	FinishedAt rest.NullTime `json:"finishedAt"`
}

type testInput struct {
	Type string `json:"type,omitempty" doc:"One that the endpoint subscribes to, by default"`
}

func registerDeliveries(a *rest.API) {
	const tag = "Deliveries"
	filters := []rest.Param{
		{Name: "endpointId"}, {Name: "eventId", Doc: "The ID from the API, or the one that the receiver got"}, {Name: "eventType"}, {Name: "status"},
		{Name: "since", Doc: "Made at or after"}, {Name: "until", Doc: "Made before"},
	}
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/deliveries", ID: "listDeliveries", Tag: tag, Summary: "List deliveries", Params: append(filters, rest.Paging...)},
		paged(viewDelivery, func(c *rest.Call, page domain.Page) (domain.List[domain.Delivery], error) {
			return c.Scope.Deliveries(c, service.DeliveryQuery{
				EndpointID: c.Query("endpointId"), EventID: c.Query("eventId"), EventType: c.Query("eventType"),
				Status: c.Query("status"), Since: c.Query("since"), Until: c.Query("until"),
			}, page)
		}))
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/deliveries/{id}", ID: "getDelivery", Tag: tag, Summary: "Read a delivery with its body and attempts",
		Params: []rest.Param{{Name: "attempt", Doc: "Gives the body of the attempt with this number, which may differ from before a redelivery"}}},
		func(c *rest.Call, _ rest.None) (deliveryDetail, error) {
			d, err := c.Scope.DeliveryAsOf(c, c.Path("id"), c.Query("attempt"))
			return deliveryDetail{viewDelivery(d.Delivery), string(d.Body), rest.OrNull(d.TransformError), rest.NullTime(d.ErasedAt), rest.Map(d.Attempts, viewAttempt)}, err
		})
	rest.Handle(a, rest.Op{Route: "POST " + endpointPath + "/redeliver", ID: "redeliver", Tag: tag, Summary: "Send deliveries again", Status: http.StatusAccepted},
		func(c *rest.Call, in redeliverInput) (requeued, error) {
			period, err := domain.ParsePeriod(in.Since, in.Until)
			if err != nil {
				return requeued{}, err
			}
			r, err := service.NewRedelivery(c.Path("id"), in.DeliveryID.Optional, period)
			if err != nil {
				return requeued{}, err
			}
			r.Pending, r.Enable = in.Pending, in.Enable
			n, err := c.Scope.Redeliver(c, r)
			return requeued{n}, err
		})
	rest.Handle(a, rest.Op{Route: "POST " + endpointPath + "/replay", ID: "replay", Tag: tag, Summary: "Send retained events that the endpoint never got", Status: http.StatusAccepted},
		func(c *rest.Call, in replayInput) (queued, error) {
			period, err := domain.ParsePeriod(in.Since, in.Until)
			if err != nil {
				return queued{}, err
			}
			r, err := c.Scope.Replay(c, c.Path("id"), period)
			return queued{r.Queued, r.Counting, r.ID}, err
		})
	rest.Handle(a, rest.Op{Route: "GET " + endpointPath + "/replays/{replayId}", ID: "getReplay", Tag: tag, Summary: "Read how far a replay has come"},
		func(c *rest.Call, _ rest.None) (replayProgress, error) {
			r, err := c.Scope.ReplayProgress(c, c.Path("id"), c.Path("replayId"))
			return replayProgress{r.Matched, rest.NullTime(r.FinishedAt)}, err
		})
	rest.Handle(a, rest.Op{Route: "POST " + endpointPath + "/test", ID: "sendTest", Tag: tag, Summary: "Send a type's example, once", Status: http.StatusAccepted},
		func(c *rest.Call, in testInput) (Delivery, error) {
			d, err := c.Scope.SendTest(c, c.Path("id"), in.Type)
			return viewDelivery(d), err
		})
}
