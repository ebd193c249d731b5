package delivery_test

import (
	"database/sql"
	"errors"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/testkit"
)

const (
	backoff = time.Minute
	// lapse is long enough for a slot to expire and the sweep to be due.
	lapse = 10 * time.Minute
)

var profiles = []string{
	"{name: twice, retry: {delays: [1m], jitter: 0s}, health: {disableAfter: 0}}",
	"{name: once, retry: {delays: []}, health: {disableAfter: 3}}",
	"{name: patient, retry: {delays: [1h, 1h], jitter: 0s}}",
	"{name: unheld, extends: patient, health: {hold: false}}",
	"{name: forgiving, extends: once, health: {minOutage: 1h}}",
	"{name: svix, extends: svix, retry: {delays: []}}",
	"{name: brief, retry: {delays: [1m], jitter: 0s, expireAfter: 5m}, retention: 1ms}",
	"{name: wide, extends: brief, maxEndpoints: 1000}",
}

func TestMain(m *testing.M) { testkit.Main(m) }

// deployment is two services on one database. The test plays their workers, and sends no request.
type deployment struct {
	t     *testing.T
	store *store.Store
	// a and b share no memory but the clock, and on SQLite the one writer.
	a, b *service.Service
	// open starts the first or the second process afresh.
	open   func(int) *service.Service
	pruner retention.Pruner
	// The clock starts at the system's time and then stands, so that no slot lapses on a slow machine.
	nanos atomic.Int64
	// driver and source reach the database behind the store's back.
	driver, source string
}

func (d *deployment) now() time.Time          { return time.Unix(0, d.nanos.Load()).UTC() }
func (d *deployment) pass(span time.Duration) { d.nanos.Add(int64(span)) }
func (d *deployment) read() *store.Queries    { return d.store.Read(d.t.Context()) }

func (d *deployment) either(i int) *service.Service { return []*service.Service{d.a, d.b}[i%2] }

// tamper changes the database as an operator, or another release, might.
func (d *deployment) tamper(statement string) {
	db := must(sql.Open(d.driver, d.source))
	defer func() { _ = db.Close() }()
	must(db.ExecContext(d.t.Context(), statement))
}

func onBoth(t *testing.T, test func(*testing.T, *deployment)) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		path := filepath.Join(t.TempDir(), "store.db")
		s := store.OpenSQLite(path)
		d := deploy(t, s, s)
		d.driver, d.source = "sqlite", path
		test(t, d)
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		url := testkit.Database(t, testkit.SharedPostgres(t))
		d := deploy(t, must(store.OpenPostgres(url)), must(store.OpenPostgres(url)))
		d.driver, d.source = "pgx", url
		test(t, d)
	})
}

func deploy(t *testing.T, first, second *store.Store) *deployment {
	d := &deployment{t: t, store: first}
	d.nanos.Store(time.Now().Truncate(time.Millisecond).UnixNano())
	set := must(profile.Load(strings.TrimPrefix(testkit.Profiles(t, profiles...), "--profiles="), "test"))
	t.Cleanup(func() { _, _ = first.Close(), second.Close() })
	d.open = func(i int) *service.Service {
		return must(service.Open(t.Context(), service.Config{
			Store: []*store.Store{first, second}[i], Profiles: set, Box: seal.Box{Current: must(seal.ParseKey(rig.EncryptionKey))}, Guard: egress.Guard{Dev: true},
			Metrics: metrics.New(), Log: slog.New(slog.DiscardHandler), Clock: d.now,
		}))
	}
	d.a, d.b = d.open(0), d.open(1)
	d.pruner = retention.Pruner{Store: second, Profiles: set, Core: d.b.Core()}
	d.pruner.Aside = aside.New(metrics.LoopRetention, metrics.New(), slog.New(slog.DiscardHandler))
	return d
}

// must unwraps a result whose error would mean that the database broke under the test.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// together runs the functions at once and requires that none fails.
func together(t *testing.T, fns ...func() error) {
	t.Helper()
	errs := make([]error, len(fns))
	var running sync.WaitGroup
	for i, fn := range fns {
		running.Go(func() { errs[i] = fn() })
	}
	running.Wait()
	require.NoError(t, errors.Join(errs...))
}
