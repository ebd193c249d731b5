package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/sqlite"
)

// The index of idempotency keys is filled at random places, so its cells move between pages and leave copies.
func TestAScrubLeavesNoErasedTextInTheFilesAndHarmsNothingElse(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "store.db")
	s, random := OpenSQLite(path), rand.New(rand.NewPCG(1, 2))
	t.Cleanup(func() { _ = s.Close() })
	require.NoError(t, s.Migrate(t.Context()))
	tenant := addTenant(t, s)
	events := make([]domain.Event, 8000)
	for i := range events {
		events[i] = newEvent(tenant, int64(i+1), "a")
		events[i].IdempotencyKey = fmt.Sprintf("%d<%d>", random.IntN(1000), i)
		events[i].Data = bytes.Repeat(fmt.Appendf(nil, "<%d>", i), 1+random.IntN(100)*(1+i%50/49*50))
	}
	write(t, s, func(tx *Tx) (err error) {
		for _, e := range events {
			err = cmp.Or(err, tx.AddEvent(e))
		}
		return err
	})
	erased := map[string]bool{}
	write(t, s, func(tx *Tx) (err error) {
		for _, i := range random.Perm(len(events))[:6000] {
			erased[fmt.Sprintf("<%d>", i)] = true
			err = cmp.Or(err, tx.EraseEvent(Erasable{EventHead: EventHead{ID: events[i].ID}, Key: events[i].IdempotencyKey}, domain.Now()))
		}
		return cmp.Or(err, tx.RequestScrub())
	})
	remains := func() (found []string) {
		for _, text := range regexp.MustCompile(`<\d+>`).FindAll(append(must(os.ReadFile(path)), must(os.ReadFile(path+"-wal"))...), -1) {
			// Two other bytes can pass for the brackets of a short number.
			if erased[string(text)] && len(text) > 5 {
				found = append(found, string(text))
			}
		}
		return found
	}
	require.NoError(t, s.emptyLog(t.Context()))
	require.NotEmpty(t, remains(), "SQLite's own secure_delete is not enough, or the scrub could go")

	require.NoError(t, s.Snapshot(t.Context(), func(q *Queries) error {
		must(q.Tenant(tenant.ID))
		_, err := s.Scrub(t.Context())
		require.ErrorContains(t, err, "a long read")
		return nil
	}))
	require.True(t, must(s.Scrub(t.Context())))
	require.Empty(t, remains())
	require.False(t, must(s.Scrub(t.Context())), "none is due any more")

	q := s.Read(t.Context())
	require.Equal(t, []string{"ok"}, must(q.texts(`PRAGMA integrity_check`)))
	for i, e := range events {
		if !erased[fmt.Sprintf("<%d>", i)] {
			require.Equal(t, e, must(q.AnyEvent(e.ID)))
		}
	}
}

func TestTheUpgradeZeroesWhatAnEarlierReleaseDeleted(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "store.db")
	old := sqlite.Open(path, 1)
	must(old.ExecContext(t.Context(), `CREATE TABLE old (text TEXT);
		WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000) INSERT INTO old SELECT 'private' || hex(randomblob(i)) FROM n;
		DROP TABLE old`))
	require.NoError(t, old.Close())
	require.Contains(t, string(must(os.ReadFile(path))), "private")

	s := OpenSQLite(path)
	require.NoError(t, errors.Join(s.Migrate(t.Context()), s.Close()))
	require.Zero(t, bytes.Count(must(os.ReadFile(path)), []byte("private")))
}
