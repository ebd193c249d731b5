package testkit

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
)

// Scene is a tenant with one endpoint and its receiver.
type Scene struct {
	Tenant
	Target   rig.Endpoint
	Receiver *Receiver
}

// NewScene gives a tenant an endpoint with any further fields.
func NewScene(tn Tenant, answer Answer, fields ...JSON) Scene {
	tn.T.Helper()
	s := Scene{Tenant: tn, Receiver: NewReceiver(tn.T, answer)}
	s.Target = s.AddEndpoint(s.Receiver.URL, fields...)
	return s
}

// PublishOne publishes an event whose content does not matter.
func (s Scene) PublishOne() rig.Event {
	s.T.Helper()
	return s.Publish("invoice.paid", `{"amount":42}`)
}

// Attempted waits until the event's delivery has logged n attempts.
func (s Scene) Attempted(event rig.Event, n int) rig.Delivery {
	s.T.Helper()
	return s.Await(event, fmt.Sprint("attempt ", n, " is logged"), func(d rig.Delivery) bool { return d.AttemptCount >= n })
}

// LetTheDispatcherPass delivers another tenant's event, which the dispatcher takes after all that was queued before.
func LetTheDispatcherPass(t testing.TB, server *rig.Server) {
	t.Helper()
	other := NewScene(NewTenant(t, server.Client, "standard"), nil)
	require.Equal(t, "SUCCEEDED", other.Finished(other.PublishOne()).Status)
}

// Hold keeps a request unanswered until its release.
func Hold(r Request, release <-chan struct{}) {
	select {
	case <-release:
	case <-r.Gone:
	}
}

// EventIDs returns the events that a receiver got in the standard format, in the order of their arrival.
func (rc *Receiver) EventIDs() (ids []string) {
	for _, r := range rc.Requests() {
		ids = append(ids, r.Header.Get("webhook-id"))
	}
	return ids
}
