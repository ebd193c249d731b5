package store

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

var statuses = []domain.DeliveryStatus{domain.Pending, domain.Succeeded, domain.Failed}

func TestTheLogAgreesWithAPlainModel(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s, random := open.migrated(t), rand.New(rand.NewPCG(1, 2))
		tenant := addTenant(t, s)
		deleted := addEndpoint(t, s, tenant, "")
		endpoints := []domain.Endpoint{
			addEndpoint(t, s, tenant, ""), addEndpoint(t, s, tenant, ""), addEndpoint(t, s, tenant, ""),
			addEndpoint(t, s, tenant, "an integration"), addEndpoint(t, s, addTenant(t, s), ""), deleted,
		}
		// Deliveries share milliseconds, so that the ends of a period cut between neighbours.
		var model []domain.Delivery
		start, owners := domain.Now(), map[string]domain.Endpoint{}
		for sequence := range int64(24) {
			event := newEvent(tenant, sequence+1, []string{"a", "a", "B"}[random.IntN(3)])
			for _, e := range endpoints {
				d := newDelivery(e, event)
				d.CreatedAt, d.Status = start.Add(time.Duration(random.IntN(30))*time.Millisecond), statuses[random.IntN(3)]
				d.ID = fmt.Sprintf("%s-7000-8000-%012x", domain.FirstIDAt(d.CreatedAt), len(model))
				model, owners[e.ID] = append(model, d), e
			}
		}
		write(t, s, func(tx *Tx) error {
			for _, d := range model {
				if err := tx.AddDeliveries(d); err != nil {
					return err
				}
			}
			return tx.DeleteEndpoint(deleted)
		})
		slices.SortFunc(model, func(a, b domain.Delivery) int { return -slices.Compare([]byte(a.ID), []byte(b.ID)) })

		found := 0
		for combination := range 1 << 7 {
			for range 3 {
				o, f := filterLike(model[random.IntN(len(model))], combination, random)
				o.TenantUID = tenant.UID
				want := slices.DeleteFunc(slices.Clone(model), func(d domain.Delivery) bool {
					return d.EndpointID == deleted.ID || !o.Sees(owners[d.EndpointID]) || !matches(f, d)
				})
				require.Equal(t, want, readLog(t, s, o, f, []int{1, 4, 250}[random.IntN(3)]), "%+v %+v", o, f)
				found += len(want)
			}
		}
		require.Greater(t, found, 1000)
	})
}

// filterLike sets the filters that the bits of combination name, to values that d has.
func filterLike(d domain.Delivery, combination int, random *rand.Rand) (o Owner, f DeliveryFilter) {
	for bit, set := range []func(){
		func() { o.HideManaged = true },
		func() { f.EndpointID = d.EndpointID },
		func() { f.EventID = d.EventID },
		func() { f.EventType = d.EventType },
		func() { f.Status = d.Status },
		func() { f.Period.Since = d.CreatedAt.Add(-time.Duration(random.IntN(8)) * time.Millisecond) },
		func() { f.Period.Until = d.CreatedAt.Add(time.Duration(random.IntN(8)) * time.Millisecond) },
	} {
		if combination>>bit&1 == 1 {
			set()
		}
	}
	return o, f
}

func matches(f DeliveryFilter, d domain.Delivery) bool {
	is := func(want, got string) bool { return want == "" || want == got }
	return is(f.EndpointID, d.EndpointID) && is(f.EventID, d.EventID) && is(f.EventType, d.EventType) && is(string(f.Status), string(d.Status)) &&
		!d.CreatedAt.Before(f.Period.Since) && (f.Period.Until.IsZero() || d.CreatedAt.Before(f.Period.Until))
}

func readLog(t *testing.T, s *Store, o Owner, f DeliveryFilter, limit int) []domain.Delivery {
	listed := []domain.Delivery{}
	require.NoError(t, s.Snapshot(t.Context(), func(q *Queries) error {
		for page := (domain.List[domain.Delivery]{HasMore: true}); page.HasMore; listed = append(listed, page.Items...) {
			page = must(q.Deliveries(o, f, domain.Page{Cursor: page.NextCursor, Limit: limit}))
			require.True(t, len(page.Items) == limit || !page.HasMore && len(page.Items) < limit)
		}
		return nil
	}))
	return listed
}
