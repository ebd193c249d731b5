package store

import (
	"errors"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

// database opens one more store on the same data, as another process would.
type database func() *Store

func newSQLite(t *testing.T) database {
	path := filepath.Join(t.TempDir(), "store.db")
	return func() *Store {
		s := OpenSQLite(path)
		t.Cleanup(func() { _ = s.Close() })
		return s
	}
}

func newPostgres(t *testing.T) database {
	return postgresAt(t, testkit.Database(t, testkit.SharedPostgres(t)))
}

func postgresAt(t *testing.T, url string) database {
	return func() *Store {
		s, err := OpenPostgres(url)
		require.NoError(t, err)
		t.Cleanup(func() { _ = s.Close() })
		return s
	}
}

func (open database) migrated(t *testing.T) *Store {
	s := open()
	require.NoError(t, s.Migrate(t.Context()))
	return s
}

// peer returns a second writer: another process on PostgreSQL, and s itself on SQLite, which allows only one.
func (open database) peer(s *Store) *Store {
	if s.postgres == nil {
		return s
	}
	return open()
}

func onBoth(t *testing.T, test func(*testing.T, database)) {
	t.Parallel()
	for name, create := range map[string]func(*testing.T) database{"sqlite": newSQLite, "postgres": newPostgres} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, create(t))
		})
	}
}

func write(t *testing.T, s *Store, fn func(*Tx) error) {
	t.Helper()
	require.NoError(t, s.Write(t.Context(), "", fn))
}

func newID() string {
	id, _ := domain.NewID()
	return id
}

func addTenant(t *testing.T, s *Store) domain.Tenant {
	tenant := domain.Tenant{ID: newID(), UID: newID(), Profile: "standard", Features: []string{}, CreatedAt: domain.Now()}
	write(t, s, func(tx *Tx) error {
		_, err := tx.AddTenant(tenant)
		return err
	})
	return tenant
}

func addEndpoint(t *testing.T, s *Store, tenant domain.Tenant, managedBy string) domain.Endpoint {
	e := domain.Endpoint{
		ID: newID(), TenantUID: tenant.UID, TenantID: tenant.ID, ManagedBy: managedBy, Status: domain.Active,
		Sealed: []byte{0, 0xff}, CreatedAt: domain.Now(), UpdatedAt: domain.Now(),
	}
	write(t, s, func(tx *Tx) error { return tx.AddEndpoint(e) })
	return e
}

func newEvent(tenant domain.Tenant, sequence int64, eventType string) domain.Event {
	id, now := domain.NewID()
	return domain.Event{ID: id, TenantUID: tenant.UID, Sequence: sequence, Type: eventType, Data: []byte(`{}`), OccurredAt: now, CreatedAt: now}
}

func newDelivery(e domain.Endpoint, event domain.Event) domain.Delivery {
	d := domain.Delivery{TenantUID: e.TenantUID, EndpointID: e.ID, EventID: event.ID, EventType: event.Type, Sequence: event.Sequence}
	d.ID, d.CreatedAt = domain.NewID()
	d.Status, d.Generation, d.Position, d.QueuedAt = domain.Pending, 1, d.Sequence, d.CreatedAt
	return d
}

// must unwraps a result whose error would mean that the database broke under the test.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// together runs fn n times at once and returns the errors.
func together(n int, fn func(i int) error) error {
	errs := make([]error, n)
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { errs[i] = fn(i) })
	}
	running.Wait()
	return errors.Join(errs...)
}
