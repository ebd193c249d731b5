package delivery_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestSvixDisablesByTimeAndNotByCount(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("svix", plain)
		failOne := func() domain.EndpointStatus {
			l.publish(1)
			l.attempt(500)
			return l.verdict().State.Status
		}
		for range 12 {
			require.Equal(t, domain.Active, failOne())
		}
		l.pass(119 * time.Hour)
		require.Equal(t, domain.Active, failOne())
		l.pass(time.Hour)
		require.Equal(t, domain.Disabled, failOne())
	})
}

func TestAnEndpointsHistoryFindsRareEventsBothWays(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("svix", plain)
		inputs := slices.Repeat([]service.EventInput{{Type: "a", Data: []byte("{}")}}, 700)
		rare := []int{0, 251, 252, 699}
		for _, i := range rare {
			inputs[i].Attributes = domain.Labels{Tags: []string{"rare"}}.Attributes()
		}
		must(l.scope.PublishBatch(t.Context(), inputs))
		l.scope = must(d.a.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))
		match := domain.EventMatch{Tag: "rare"}
		for _, ascending := range []bool{true, false} {
			var sent, published []int
			for page, more := (domain.Page{Limit: 2, Ascending: ascending}), true; more; {
				list := must(l.scope.SentTo(t.Context(), l.endpoint(), service.SentQuery{EventMatch: match}, page))
				for _, s := range list.Items {
					sent = append(sent, int(s.Event.Sequence-1))
				}
				page.Cursor, more = list.NextCursor, list.HasMore
			}
			for page, more := (domain.Page{Limit: 2, Ascending: ascending}), true; more; {
				list := must(l.scope.EventsMatching(t.Context(), match, domain.Period{}, page))
				for _, e := range list.Items {
					published = append(published, int(e.Sequence-1))
				}
				page.Cursor, more = list.NextCursor, list.HasMore
			}
			require.Equal(t, [][]int{rare, rare}, [][]int{sent, published})
			slices.Reverse(rare)
		}
	})
}
