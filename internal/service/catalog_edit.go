package service

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// EventTypeChange holds the fields to set. The others keep their value.
type EventTypeChange struct {
	Description, Group             domain.Optional[string]
	Schema, Example                domain.Optional[[]byte]
	Validate, Deprecated, Archived domain.Optional[bool]
}

func (ch EventTypeChange) apply(t *domain.EventType) {
	ch.Description.Apply(&t.Description)
	ch.Group.Apply(&t.Group)
	ch.Validate.Apply(&t.Validate)
	ch.Deprecated.Apply(&t.Deprecated)
	ch.Archived.Apply(&t.Archived)
	ch.Schema.Apply(&t.Schema)
	ch.Example.Apply(&t.Example)
}

// PutEventType adds a type to the catalog, or changes it.
func (s *Service) PutEventType(ctx context.Context, c Caller, name string, ch EventTypeChange) (t domain.EventType, created bool, err error) {
	return s.writeEventType(ctx, c, name, ch, func(domain.EventType, bool) error { return nil })
}

// AddEventType is PutEventType for a type that is not in the catalog, or is archived.
func (s *Service) AddEventType(ctx context.Context, c Caller, name string, ch EventTypeChange) (domain.EventType, error) {
	t, _, err := s.writeEventType(ctx, c, name, ch, func(before domain.EventType, listed bool) error {
		if listed && !before.Archived {
			return domain.Conflicting("type", "the catalog has this type already; edit that one")
		}
		return nil
	})
	return t, err
}

// ChangeEventType is PutEventType for a type that is in the catalog.
func (s *Service) ChangeEventType(ctx context.Context, c Caller, name string, ch EventTypeChange) (domain.EventType, error) {
	t, _, err := s.writeEventType(ctx, c, name, ch, func(_ domain.EventType, listed bool) error {
		if !listed {
			return errNoSuchType
		}
		return nil
	})
	return t, err
}

// writeEventType makes a change if allow has nothing against the type as it is.
func (s *Service) writeEventType(ctx context.Context, c Caller, name string, ch EventTypeChange, allow func(before domain.EventType, listed bool) error) (t domain.EventType, created bool, err error) {
	var schemaErr, exampleErr error
	ch.Schema.Value, schemaErr = compactTyped("schema", ch.Schema.Value)
	ch.Example.Value, exampleErr = compactTyped("example", ch.Example.Value)
	if err := cmp.Or(c.NeedService(domain.ScopeCatalog), schemaErr, exampleErr); err != nil {
		return t, false, err
	}
	err = s.once(ctx, c, "", &t, func(keep keepResult) error {
		return s.editCatalog(ctx, func(tx *store.Tx, before []domain.EventType) error {
			after, i := slices.Clone(before), slices.IndexFunc(before, named(name))
			if created = i < 0; created {
				after, i = append(after, domain.EventType{Type: name}), len(after)
			}
			if err := allow(after[i], !created); err != nil {
				return err
			}
			ch.apply(&after[i])
			if err := catalog.Check(after[i]); err != nil {
				return err
			}
			_, err := saveCatalog(tx, c, before, after)
			t = after[i]
			return cmp.Or(err, keep(tx))
		})
	})
	return t, created, err
}

// compactTyped is compact for text that a person may have typed.
func compactTyped(field string, text []byte) ([]byte, error) {
	if len(text) == 0 {
		return nil, nil
	}
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		return nil, domain.Invalid(field, "%s is not valid JSON: %v", field, err)
	}
	return compact(field, text)
}

func named(name string) func(domain.EventType) bool {
	return func(t domain.EventType) bool { return t.Type == name }
}

// DeleteEventType takes a type out of the catalog. Its events, and the subscriptions to it, stay.
func (s *Service) DeleteEventType(ctx context.Context, c Caller, name string) error {
	if err := c.NeedService(domain.ScopeCatalog); err != nil {
		return err
	}
	return s.editCatalog(ctx, func(tx *store.Tx, before []domain.EventType) error {
		if !slices.ContainsFunc(before, named(name)) {
			return errNoSuchType
		}
		_, err := saveCatalog(tx, c, before, slices.DeleteFunc(slices.Clone(before), named(name)))
		return err
	})
}

// CatalogChanges names the types that a change concerns.
type CatalogChanges struct {
	Created, Updated, Deleted, Unchanged []string
	Warnings                             []string
	// fields holds what has changed of each updated type.
	fields map[string][]string
}

// ImportCatalog replaces the catalog with the webhooks of an OpenAPI document.
func (s *Service) ImportCatalog(ctx context.Context, c Caller, document []byte, dryRun bool) (changes CatalogChanges, err error) {
	if err := c.NeedService(domain.ScopeCatalog); err != nil {
		return changes, err
	}
	entries, warnings, err := catalog.ReadOpenAPI(document)
	if err != nil {
		return changes, err
	}
	if dryRun {
		var present []domain.EventType
		present, err = s.store.Read(ctx).EventTypes()
		changes = compareCatalogs(present, entries)
	} else {
		err = s.editCatalog(ctx, func(tx *store.Tx, before []domain.EventType) (err error) {
			changes, err = saveCatalog(tx, c, before, entries)
			return err
		})
	}
	changes.Warnings = warnings
	return changes, err
}

// editCatalog runs fn with the catalog locked.
func (s *Service) editCatalog(ctx context.Context, fn func(*store.Tx, []domain.EventType) error) error {
	return s.store.WriteBulk(ctx, "catalog", func(tx *store.Tx) error {
		entries, err := tx.LockCatalog()
		if err != nil {
			return err
		}
		return fn(tx, entries)
	})
}

// saveCatalog stores what differs between two versions, and dates those entries of the later one.
func saveCatalog(tx *store.Tx, c Caller, before, after []domain.EventType) (changes CatalogChanges, err error) {
	if err := catalog.CheckTotal(after); err != nil {
		return changes, err
	}
	changes, now := compareCatalogs(before, after), domain.Now()
	for i := range after {
		t := &after[i]
		if fields, updated := changes.fields[t.Type]; updated {
			t.CreatedAt, t.UpdatedAt = before[slices.IndexFunc(before, named(t.Type))].CreatedAt, now
			err = cmp.Or(err, tx.SaveEventType(*t), c.audit(tx, domain.EventTypeUpdate, t.Type, domain.AuditDetails{Fields: fields}))
		} else if slices.Contains(changes.Created, t.Type) {
			t.CreatedAt, t.UpdatedAt = now, now
			err = cmp.Or(err, tx.SaveEventType(*t), c.audit(tx, domain.EventTypeCreate, t.Type, domain.AuditDetails{}))
		}
	}
	for _, name := range changes.Deleted {
		err = cmp.Or(err, tx.DeleteEventType(name), c.audit(tx, domain.EventTypeDelete, name, domain.AuditDetails{}))
	}
	return changes, err
}

func compareCatalogs(before, after []domain.EventType) CatalogChanges {
	changes, left := CatalogChanges{fields: map[string][]string{}}, map[string]domain.EventType{}
	for _, t := range before {
		left[t.Type] = t
	}
	for _, t := range after {
		old, existed := left[t.Type]
		switch fields := changedOfEventType(old, t); {
		case !existed:
			changes.Created = append(changes.Created, t.Type)
		case len(fields) > 0:
			changes.Updated, changes.fields[t.Type] = append(changes.Updated, t.Type), fields
		default:
			changes.Unchanged = append(changes.Unchanged, t.Type)
		}
		delete(left, t.Type)
	}
	changes.Deleted = slices.Sorted(maps.Keys(left))
	return changes
}
