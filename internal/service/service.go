// Package service holds Hookline's operations and business rules. The REST routes, the
// compatible routes, the dashboard and the activities are thin callers of it.
//
// A Scope has the operations on one tenant, checked against a Caller. The methods of
// Service itself are the operator's, or belong to the delivery machinery.
package service

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

// Config is what a Service works with.
type Config struct {
	Store    *store.Store
	Profiles *profile.Set
	Box      *seal.Box
	Guard    egress.Guard
	AdminKey string
	Metrics  *metrics.Metrics
	Log      *slog.Logger
	// Clock times attempts, backoffs and cooldowns, so that a test can skip days. Nil is the system's. IDs and edits always use that.
	Clock func() time.Time
}

// Service is safe for concurrent use.
type Service struct {
	store     *store.Store
	profiles  *profile.Set
	box       *seal.Box
	guard     egress.Guard
	adminHash string
	metrics   *metrics.Metrics
	log       *slog.Logger
	clock     func() time.Time
	systemUID string
	routes    routeCache
	flights   flights
}

const keyCheck = "key-check"

// ErrWrongKey means that the data was encrypted with another key.
var ErrWrongKey = errors.New("the encryption key is not the one that this data was written with; give the original in --encryption-key")

// Open checks that the store suits this release, key and set of profiles, and only then migrates it.
func Open(ctx context.Context, cfg Config) (*Service, error) {
	s := &Service{
		store: cfg.Store, profiles: cfg.Profiles, box: cfg.Box, guard: cfg.Guard,
		adminHash: seal.Hash(cfg.AdminKey), metrics: cfg.Metrics, log: cfg.Log, clock: cfg.Clock,
	}
	if s.clock == nil {
		s.clock = time.Now
	}
	version, err := s.store.Version(ctx)
	if err == nil && version > 0 {
		err = s.checkStore(s.store.Read(ctx))
	}
	if err == nil {
		err = s.store.Migrate(ctx)
	}
	if err == nil {
		err = s.seed(ctx)
	}
	return s, err
}

func (s *Service) checkStore(q *store.Queries) error {
	stored, err := q.Setting(keyCheck)
	if err != nil {
		return err
	}
	if stored != "" {
		sealed, _ := hex.DecodeString(stored) // Damaged text fails to open just as well.
		if _, err := s.box.Open(keyCheck, sealed); err != nil {
			return ErrWrongKey
		}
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
func (s *Service) seed(ctx context.Context) error {
	system, err := s.store.Read(ctx).Tenant(domain.SystemTenant)
	if domain.Is(err, domain.NotFound) {
		err = s.store.Write(ctx, domain.SystemTenant, func(tx *store.Tx) error {
			if err := tx.InitSetting(keyCheck, hex.EncodeToString(s.box.Seal(keyCheck, nil))); err != nil {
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
	if err != nil {
		return err
	}
	s.systemUID = system.UID
	// Another process may have got there first, with another key.
	return s.checkStore(s.store.Read(ctx))
}

// Profiles returns the deployment's profiles.
func (s *Service) Profiles() *profile.Set { return s.profiles }

// Clock reads the time by which deliveries are scheduled.
func (s *Service) Clock() time.Time { return s.clock() }

// now is Clock at the precision that is stored.
func (s *Service) now() time.Time { return s.clock().UTC().Truncate(time.Millisecond) }

// Ping reports whether the store answers.
func (s *Service) Ping(ctx context.Context) error { return s.store.Ping(ctx) }

func (s *Service) credentials(e domain.Endpoint) (c domain.Credentials, err error) {
	plain, err := s.box.Open(e.ID, e.Sealed)
	if err == nil {
		err = json.Unmarshal(plain, &c)
	}
	if err != nil {
		return c, fmt.Errorf("decrypting the credentials of endpoint %s: %w", e.ID, err)
	}
	return c, nil
}

func (s *Service) sealInto(e *domain.Endpoint, c domain.Credentials) error {
	plain, err := json.Marshal(c)
	e.Sealed = s.box.Seal(e.ID, plain)
	return err
}

// unlessMissing treats a record that has gone as nothing left to do.
func unlessMissing(err error) error {
	if domain.Is(err, domain.NotFound) {
		return nil
	}
	return err
}
