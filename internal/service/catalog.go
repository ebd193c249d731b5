package service

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// catalogCache holds the deployment's catalog for as long as the store has its version.
type catalogCache struct {
	loading sync.Mutex
	latest  atomic.Pointer[versionedCatalog]
}

type versionedCatalog struct {
	version string
	// offered is what tenants get of all.
	all, offered *catalog.Catalog
}

// catalogAt returns the catalog of a version that was just read, or a later one.
func (s *Service) catalogAt(ctx context.Context, version string) (*versionedCatalog, error) {
	if cached := s.catalog.latest.Load(); cached != nil && cached.version == version {
		return cached, nil
	}
	s.catalog.loading.Lock()
	defer s.catalog.loading.Unlock()
	cached := s.catalog.latest.Load()
	if cached != nil && cached.version == version {
		return cached, nil
	}
	err := s.store.Snapshot(ctx, func(q *store.Queries) (err error) {
		if version, err = q.CatalogVersion(); err != nil || cached != nil && cached.version == version {
			return err
		}
		entries, err := q.EventTypes()
		all := catalog.New("the catalog", entries, s.strictTypes)
		cached = &versionedCatalog{version, all, all.Offered()}
		return err
	})
	if err != nil {
		return nil, err
	}
	s.catalog.latest.Store(cached)
	return cached, nil
}

// Catalog returns the event types of every tenant whose profile has none.
func (s *Service) Catalog(ctx context.Context, c Caller) (*catalog.Catalog, error) {
	if err := c.NeedService(); err != nil {
		return nil, err
	}
	version, err := s.store.Read(ctx).CatalogVersion()
	if err != nil {
		return nil, err
	}
	latest, err := s.catalogAt(ctx, version)
	if err != nil {
		return nil, err
	}
	return latest.all, nil
}

// EventType returns one entry of the deployment's catalog.
func (s *Service) EventType(ctx context.Context, c Caller, name string) (domain.EventType, error) {
	all, err := s.Catalog(ctx, c)
	if err != nil {
		return domain.EventType{}, err
	}
	t, listed := all.Find(name)
	if !listed {
		return t, errNoSuchType
	}
	return t, nil
}

var errNoSuchType = domain.Errorf(domain.NotFound, "the catalog has no such event type; check its spelling")

// ExportCatalog returns the catalog as an OpenAPI document.
func (s *Service) ExportCatalog(ctx context.Context, c Caller) ([]byte, error) {
	all, err := s.Catalog(ctx, c)
	if err != nil {
		return nil, err
	}
	brand, err := s.Brand(ctx)
	if err == nil {
		err = s.store.Write(ctx, "catalog", func(tx *store.Tx) error { return c.audit(tx, domain.CatalogExport, "catalog", domain.AuditDetails{}) })
	}
	if err != nil {
		return nil, err
	}
	return all.OpenAPI(strings.TrimSpace(brand.Name + " Webhooks"))
}
