package main

import (
	"context"
	"net/http"
	"time"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/tools/internal/noisy"
)

// ledger is all that the audit goes by: what the publishers and receivers saw, and what Hookline says at the end.
type ledger struct {
	kills, killsAtStart, wipes, squeezes int
	outages, pauses, killsWhileHeld      int
	// answers counts the replies to publishing by status, with 0 for none.
	answers map[int]int
	// answersWhileFull are the statuses given while no write could succeed.
	answersWhileFull []int
	// claimsWhileDown are what the processes said of themselves while the database took no writes.
	claimsWhileDown     []claim
	failovers, silences []recovery
	accounts            []account
	noise               noisy.Outcome
}

// claim is the status of /readyz and the value of hookline_store_up.
type claim struct {
	ready   int
	storeUp string
}

// recovery is how long after the end of a fault a new event was accepted, and reached a receiver.
type recovery struct{ publishing, delivering time.Duration }

// account is one endpoint's part of the ledger.
type account struct {
	receiverSpec
	// accepted holds the IDs of the tenant's events that were answered 202.
	accepted   []string
	arrivals   map[string]arrival
	endpoint   rig.Endpoint
	deliveries []rig.Delivery
}

// arrival counts the requests for one event, and those of them that were answered 2xx.
type arrival struct{ requests, successes int }

// read fills in Hookline's side of the account.
func (a *account) read(ctx context.Context, c rig.Client) (err error) {
	base := rig.TenantPath(a.tenant)
	if a.deliveries, err = rig.All[rig.Delivery](ctx, c, base+"/deliveries?endpointId="+a.endpoint.ID); err != nil {
		return err
	}
	a.endpoint, err = rig.Call[rig.Endpoint](ctx, c, http.MethodGet, base+"/endpoints/"+a.endpoint.ID, nil)
	return err
}
