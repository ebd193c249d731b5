package store

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
)

func readFeed(t *testing.T, s *Store, tenant domain.Tenant, types []string, page domain.Page) (feed domain.List[domain.Event]) {
	require.NoError(t, s.Snapshot(t.Context(), func(q *Queries) (err error) {
		feed, err = q.Feed(tenant.UID, types, page)
		return err
	}))
	return feed
}

func TestTheFeedSkipsNothingUnderConcurrentCommits(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		const writers, each = 16, 20
		s := open.migrated(t)
		stores, tenant := []*Store{s, open.peer(s)}, addTenant(t, s)
		written := make(chan error, 1)
		go func() {
			written <- together(writers, func(i int) (err error) {
				for range each {
					err = errors.Join(err, stores[i%2].WriteBulk(t.Context(), tenant.UID, func(tx *Tx) error {
						locked, err := tx.LockTenant(tenant.UID)
						locked.Sequence++
						return errors.Join(err, tx.AddEvent(newEvent(locked, locked.Sequence, []string{"a", "b"}[i/2%2])), tx.SaveSequence(locked))
					}))
				}
				return err
			})
		}()
		// One reader takes every type at once, and the other merges them.
		var cursors [2]string
		var seen [2]int64
		testkit.Eventually(t, "both readers have every event", func() bool {
			for i, types := range [][]string{nil, {"a", "b"}} {
				feed := readFeed(t, s, tenant, types, domain.Page{Cursor: cursors[i], Limit: 50})
				for _, e := range feed.Items {
					seen[i]++
					require.Equal(t, seen[i], e.Sequence)
				}
				cursors[i] = feed.NextCursor
			}
			return min(seen[0], seen[1]) == writers*each
		})
		require.NoError(t, <-written)
	})
}

func TestLargeEventsCutAPageShort(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		tenant := addTenant(t, s)
		for sequence := range int64(10) {
			e := newEvent(tenant, sequence+1, "a")
			e.Data = bytes.Repeat([]byte("x"), domain.MaxEventBytes)
			write(t, s, func(tx *Tx) error { return tx.AddEvent(e) })
		}
		first := readFeed(t, s, tenant, nil, domain.Page{Limit: 50})
		rest := readFeed(t, s, tenant, nil, domain.Page{Cursor: first.NextCursor, Limit: 50})
		require.True(t, first.HasMore)
		require.False(t, rest.HasMore)
		require.Equal(t, 10, len(first.Items)+len(rest.Items))
	})
}

func TestSequenceAtBridgesWhatRetentionRemoved(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		tenant, start := addTenant(t, s), domain.Now()
		at := func(sequence int64) time.Time { return start.Add(time.Duration(sequence) * time.Second) }
		kept := []int64{2, 7, 8, 9, 15}
		for _, tenant.Sequence = range kept {
			e := newEvent(tenant, tenant.Sequence, "a")
			e.CreatedAt = at(e.Sequence)
			write(t, s, func(tx *Tx) error { return tx.AddEvent(e) })
		}
		for since := range int64(17) {
			after := must(s.Read(t.Context()).SequenceAt(tenant, at(since)))
			for _, sequence := range kept {
				require.Equal(t, sequence >= since, sequence > after, "event %d since %d", sequence, since)
			}
		}
	})
}
