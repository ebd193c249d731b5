// Package service holds what people ask of Hookline, and who may ask it. The REST routes, the
// compatible routes and the dashboard are thin callers of it, and it leaves deliveries to package delivery.
//
// A Scope has the operations on one tenant, checked against a Caller. The methods of Service itself are the operator's.
package service

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/hookline/hookline/internal/batch"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/erasure"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/lanes"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/rekey"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/search"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/tracing"
)

// Config is what a Service works with.
type Config struct {
	Store    *store.Store
	Profiles *profile.Set
	Box      seal.Box
	Guard    egress.Guard
	AdminKey string
	Metrics  *metrics.Metrics
	Tracer   *tracing.Tracer
	Log      *slog.Logger
	// Mail says that the deployment has a mail server.
	Mail bool
	// StrictTypes closes the deployment's catalog. Embeddable says that some site may frame the dashboard.
	StrictTypes, Embeddable bool
	// RequestRate is what one key may send a second. Zero lifts every rate limit.
	RequestRate int
	// Clock times attempts, backoffs and cooldowns, so that a test can skip days. Nil is the system's. IDs and edits always use that.
	Clock func() time.Time
}

// Service is safe for concurrent use.
type Service struct {
	store      *store.Store
	profiles   *profile.Set
	keys       *rekey.Keys
	searcher   *search.Searcher
	guard      egress.Guard
	adminHash  string
	core       *delivery.Core
	jobs       *jobs.Runner
	lanes      *lanes.Lanes
	limits     *limits
	keyLookups batch.Group[*store.OwnedKey]
	catalog    catalogCache

	strictTypes, embeddable bool
}

// Open checks that the store suits this release, key and set of profiles, and only then migrates it.
func Open(ctx context.Context, cfg Config) (*Service, error) {
	s := &Service{store: cfg.Store, profiles: cfg.Profiles, keys: rekey.New(cfg.Box, cfg.Store, cfg.Log), guard: cfg.Guard, adminHash: seal.Hash(cfg.AdminKey), limits: newLimits(cfg.RequestRate)}
	s.strictTypes, s.embeddable = cfg.StrictTypes, cfg.Embeddable
	core := delivery.Config{Store: cfg.Store, Profiles: cfg.Profiles, Box: cfg.Box, Metrics: cfg.Metrics, Tracer: cfg.Tracer, Log: cfg.Log, Clock: cfg.Clock, Mail: cfg.Mail}
	s.jobs, s.lanes = jobs.New(cfg.Store, cfg.Metrics, cfg.Log), lanes.New()
	core.Jobs, core.Lanes = s.jobs, s.lanes
	if core.Clock == nil {
		core.Clock = time.Now
	}
	version, err := s.store.Version(ctx)
	if err == nil && version > 0 {
		err = s.checkStore(s.store.Read(ctx))
	}
	if err == nil {
		err = s.store.Migrate(ctx)
	}
	if err == nil {
		core.SystemUID, err = s.seed(ctx)
	}
	s.core = delivery.New(core)
	s.searcher = search.New(s.store, s.core.Published)
	s.jobs.Handle(domain.JobErase, erasure.Handler(s.searcher, s.core, s.keys.Box))
	s.keys.UseJobs(s.jobs)
	return s, err
}

func (s *Service) checkStore(q *store.Queries) error {
	if err := s.keys.Check(q); err != nil {
		return err
	}
	tenants, err := q.TenantPerProfile()
	for _, t := range tenants {
		if _, err := s.profiles.For(t.ID, t.Profile); err != nil {
			return errors.New(err.Error()) // Without its code: waiting will not mend it.
		}
	}
	return err
}

// seed stores what a new database needs. One that has it is not written to, so a full disk does not stop the start.
func (s *Service) seed(ctx context.Context) (systemUID string, err error) {
	system, err := s.store.Read(ctx).Tenant(domain.SystemTenant)
	if domain.Is(err, domain.NotFound) {
		err = s.store.Write(ctx, domain.SystemTenant, func(tx *store.Tx) error {
			if err := s.keys.Seed(tx); err != nil {
				return err
			}
			system = newTenant(domain.SystemTenant)
			system.Name = "Notices to the operator"
			if _, err := tx.AddTenant(system); err != nil {
				return err
			}
			system, err = tx.Tenant(domain.SystemTenant)
			return err
		})
	}
	if err == nil {
		err = s.keys.Join(ctx)
	}
	if err != nil {
		return "", err
	}
	// Another process may have got there first, with another key.
	if err = s.checkStore(s.store.Read(ctx)); err != nil {
		s.keys.Leave()
	}
	return system.UID, err
}

// Profiles returns the deployment's profiles.
func (s *Service) Profiles() *profile.Set { return s.profiles }

// Core returns the delivery machinery, for a worker to drive.
func (s *Service) Core() *delivery.Core { return s.core }

// Jobs returns the runner of background work, for a worker to drive.
func (s *Service) Jobs() *jobs.Runner { return s.jobs }

// EncryptionKeys returns the process's keys, which need running beside the service.
func (s *Service) EncryptionKeys() *rekey.Keys { return s.keys }

// Ping reports whether the store can be read and written.
func (s *Service) Ping(ctx context.Context) error { return cmp.Or(s.keys.Ready(), s.store.Ping(ctx)) }
