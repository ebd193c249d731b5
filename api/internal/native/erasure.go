package native

import (
	"cmp"
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type eraseInput struct {
	Text   rest.Field[string] `json:"q,omitempty" nullable:"false" doc:"Exact text within data or attributes"`
	Type   rest.Field[string] `json:"type,omitempty" nullable:"false"`
	Since  rest.Field[string] `json:"since,omitempty" nullable:"false"`
	Until  rest.Field[string] `json:"until,omitempty" nullable:"false"`
	DryRun bool               `json:"dryRun,omitempty" doc:"Only counts"`
}

type erasure struct {
	ID         string        `json:"id"`
	DryRun     bool          `json:"dryRun"`
	Matched    int64         `json:"matched" doc:"How many events it has erased, or counted, so far"`
	Done       bool          `json:"done"`
	FinishedAt rest.NullTime `json:"finishedAt"`
}

func viewErasure(e domain.Job) erasure {
	return erasure{e.ID, e.DryRun, e.Matched, e.Done(), rest.NullTime(e.FinishedAt)}
}

func registerErasure(a *rest.API) {
	const tag = "Erasure"
	rest.Handle(a, rest.Op{Route: "DELETE " + tenantPath + "/events/{id}/data", ID: "eraseEvent", Tag: tag, Summary: "Erase an event's content", Status: http.StatusNoContent},
		func(c *rest.Call, none rest.None) (rest.None, error) {
			return none, c.Scope.EraseEvent(c, c.Path("id"))
		})
	rest.Handle(a, rest.Op{Route: "POST " + tenantPath + "/events/erase", ID: "eraseEvents", Tag: tag, Summary: "Erase the content of all events that match", Status: http.StatusAccepted},
		eraseEvents)
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/erasures/{id}", ID: "getErasure", Tag: tag, Summary: "Read how far an erasure has come"},
		func(c *rest.Call, _ rest.None) (erasure, error) {
			job, err := c.Scope.Erasure(c, c.Path("id"))
			return viewErasure(job), err
		})
}

func eraseEvents(c *rest.Call, in eraseInput) (erasure, error) {
	for name, condition := range map[string]rest.Field[string]{"q": in.Text, "type": in.Type, "since": in.Since, "until": in.Until} {
		// A look-up that found nothing must not widen the erasure to all that the other conditions match.
		if condition.Set && condition.Value == "" {
			return erasure{}, cmp.Or[error](c.Scope.MayErase(), domain.Invalid(name, "%s is empty; give a value, or leave it out", name))
		}
	}
	job, err := c.Scope.EraseEvents(c, service.EventQuery{Text: in.Text.Value, Type: in.Type.Value, Since: in.Since.Value, Until: in.Until.Value}, in.DryRun)
	return viewErasure(job), err
}
