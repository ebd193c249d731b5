package delivery

import (
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/batch"
	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/lanes"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/tracing"
)

// Config is what a Core works with.
type Config struct {
	Store    *store.Store
	Jobs     *jobs.Runner
	Lanes    *lanes.Lanes
	Profiles *profile.Set
	Box      seal.Box
	Metrics  *metrics.Metrics
	Tracer   *tracing.Tracer
	Log      *slog.Logger
	// Clock times attempts, backoffs and cooldowns, so that a test can skip days. IDs always use the system's.
	Clock func() time.Time
	// SystemUID is the tenant that gets the operator's notices.
	SystemUID string
	// Mail says that notices also go to tenants' contacts.
	Mail bool
}

// Core is one process's way to the deliveries in a store. It checks no permission, and is safe for concurrent use.
type Core struct {
	cfg      Config
	routes   *cache.Cache[string, cachedRoutes]
	filters  *filter.Runner
	inFlight *inFlight
	// tenants holds the UIDs of recent endpoints' tenants.
	tenants *cache.Cache[string, string]
	// unrecorded and unwarned hold the deliveries and endpoints that are set aside.
	unrecorded, unwarned *aside.List

	transformer  *transformer
	publications batch.Group[*publication]
	turns        batch.Group[*task]
	dispatcher   atomic.Pointer[Dispatcher]
	published    atomic.Int64
}

// New returns the core for a migrated store.
func New(cfg Config) *Core {
	c := &Core{
		cfg:         cfg,
		routes:      cache.New[string, cachedRoutes](cachedRouteBytes),
		filters:     filter.NewRunner(cfg.Lanes),
		transformer: newTransformer(cfg.Lanes),
		tenants:     cache.New[string, string](cachedTenantBytes),
		unrecorded:  aside.New(metrics.LoopAttempts, cfg.Metrics, cfg.Log),
		unwarned:    aside.New(metrics.LoopCertificates, cfg.Metrics, cfg.Log),
	}
	c.inFlight = newInFlight(c.announceRoom)
	c.handleJobs(cfg.Jobs)
	c.publications.Limit, c.turns.Limit = rowsPerCommit, tasksPerTurn
	return c
}

// now is the clock at the precision that is stored.
func (c *Core) now() time.Time { return c.cfg.Clock().UTC().Truncate(time.Millisecond) }
