package store

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/postgres"
)

// WakeKind says what sort of work has come up.
type WakeKind byte

// The kinds of work. The values travel between processes.
const (
	// WakeQueue means that an endpoint may have a delivery to start.
	WakeQueue WakeKind = 'q'
	// WakeHealth means that an endpoint's health log has grown.
	WakeHealth  WakeKind = 'h'
	WakeSignals WakeKind = 's'
	// WakeJobs means that a tenant has a new job.
	WakeJobs  WakeKind = 'c'
	WakeMails WakeKind = 'm'
	// WakeRetention means that a tenant's retention has changed.
	WakeRetention WakeKind = 'r'
	// WakeWarnings means that a client certificate is near its expiry.
	WakeWarnings WakeKind = 'w'
	// WakeAll means that wakes may have been missed.
	WakeAll WakeKind = '*'

	// tenantMark starts a word that names the tenant of the words after it. Release 0.2.0 passes over it.
	tenantMark = 't'
	// legacyErasureWake is how release 0.2.0 announces an erasure.
	legacyErasureWake = 'e'
)

// Wake is a hint to the workers. The work itself is in the tables, so a lost wake only delays it.
type Wake struct {
	Kind WakeKind
	// TenantUID is empty where the wake is about no tenant, or comes from release 0.2.0.
	TenantUID  string
	EndpointID string
}

const (
	channel = "hookline"
	// wakesPerNotify keeps a payload under PostgreSQL's 8,000 bytes.
	wakesPerNotify = 100
	// pooledPoll stands in for LISTEN behind a pooler that has none.
	pooledPoll = 500 * time.Millisecond
)

// Wake tells the workers of work once the transaction commits.
func (tx *Tx) Wake(w Wake) { tx.wakes = append(tx.wakes, w) }

// WakeEndpoint is Wake for work that is an endpoint's.
func (tx *Tx) WakeEndpoint(kind WakeKind, e *domain.Endpoint) {
	tx.Wake(Wake{Kind: kind, TenantUID: e.TenantUID, EndpointID: e.ID})
}

func (s *Store) announce(tx *Tx) {
	for _, fn := range tx.committed {
		fn()
	}
	if listener := s.listener.Load(); listener != nil {
		for _, w := range tx.wakes {
			(*listener)(w)
		}
	}
}

// notify passes wakes to other processes. One with a worker of its own keeps them,
// because NOTIFY takes a database-wide lock at commit; the others join in when they poll.
func (s *Store) notify(tx *Tx) error {
	if s.listener.Load() != nil {
		return nil
	}
	words := make([]string, len(tx.wakes))
	for i, w := range tx.wakes {
		words[i] = string(tenantMark) + w.TenantUID + " " + string(w.Kind) + w.EndpointID
	}
	slices.Sort(words)
	for chunk := range slices.Chunk(slices.Compact(words), wakesPerNotify) {
		if err := tx.exec(`SELECT pg_notify(?, ?)`, channel, strings.Join(chunk, " ")); err != nil {
			return err
		}
	}
	return nil
}

// Listen calls fn, which must not block, for each wake until ctx ends. It starts with a WakeAll.
func (s *Store) Listen(ctx context.Context, log *slog.Logger, fn func(Wake)) {
	s.listener.Store(&fn)
	defer s.listener.Store(nil)
	if s.postgres == nil {
		fn(Wake{Kind: WakeAll})
		<-ctx.Done()
	}
	for logged := false; ctx.Err() == nil; {
		err := s.postgres.Listen(ctx, channel, func() {
			logged = false
			fn(Wake{Kind: WakeAll})
		}, func(payload string) {
			parseWakes(payload, fn)
		})
		if errors.Is(err, postgres.ErrCannotListen) {
			log.Info("PostgreSQL is behind a pooler in transaction mode; polling for work", "every", pooledPoll)
			for sleep(ctx, pooledPoll) {
				fn(Wake{Kind: WakeAll})
			}
		} else if !logged && ctx.Err() == nil {
			logged = true
			log.Warn("not listening to PostgreSQL; polling until it is back", "error", err)
		}
		sleep(ctx, time.Second)
	}
}

func parseWakes(payload string, fn func(Wake)) {
	tenantUID := ""
	for word := range strings.FieldsSeq(payload) {
		switch word[0] {
		case tenantMark:
			tenantUID = word[1:]
		case legacyErasureWake:
			fn(Wake{Kind: WakeJobs})
		default:
			fn(Wake{Kind: WakeKind(word[0]), TenantUID: tenantUID, EndpointID: word[1:]})
		}
	}
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
