package store

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func TestAScanMeetsEachMatchOnceInEitherDirection(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		own, other := addTenant(t, s), addTenant(t, s)
		var all []domain.Event
		for i := range 700 {
			e := newEvent([]domain.Tenant{own, other}[i%2], int64(i/2+1), []string{"a", "b", "b"}[i%3])
			// Some are so large that a step must shrink.
			e.Data = fmt.Appendf(nil, `["%s",%d]`, strings.Repeat("x", min(i%20/19, 1)<<19), i%7)
			if i%5 == 0 {
				e.Attributes = []byte(`{"n":"\u0033]"}`)
			}
			all = append(all, e)
		}
		write(t, s, func(tx *Tx) (err error) {
			for _, e := range all {
				err = cmp.Or(err, tx.AddEvent(e))
			}
			return err
		})
		for _, scan := range []EventScan{{}, {Type: "a"}, {Text: "3]"}, {TenantUID: own.UID}, {TenantUID: own.UID, Type: "b", Text: "3]"}} {
			var want []string
			for i, e := range all {
				if cmp.Or(scan.TenantUID, e.TenantUID) == e.TenantUID && cmp.Or(scan.Type, e.Type) == e.Type && (scan.Text == "" || i%7 == 3 || i%5 == 0) {
					want = append(want, e.ID)
				}
			}
			for _, descending := range []bool{false, true} {
				run := scan
				run.Before, run.Descending = Place{1000, "g"}, descending
				var got []string
				for !run.Done {
					for _, head := range must(s.Read(t.Context()).Step(&run)) {
						got = append(got, head.ID)
					}
				}
				if descending {
					slices.Reverse(got)
				}
				require.Equal(t, want, got, "%+v, descending %t", scan, descending)
			}
		}
	})
}

// SQLite has no statistics, so an empty table gets the plan that a million events would.
func TestAScanOfOneTypeReadsNoOtherOnSQLite(t *testing.T) {
	q := newSQLite(t).migrated(t).Read(t.Context())
	for _, descending := range []bool{false, true} {
		where, order, args := q.between(&EventScan{TenantUID: "t", Type: "rare", Descending: descending}, Place{}, Place{Sequence: 9})
		plan := must(all(q, func(detail *string) []any { return []any{new(int), new(int), new(int), detail} }, `EXPLAIN QUERY PLAN `+selectEventHeads+where+order, args...))
		require.Equal(t, []string{"SEARCH events USING INDEX events_by_type (tenant_uid=? AND type=? AND sequence>? AND sequence<?)"}, plan)
	}
}
