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
	Description, Group   domain.Optional[string]
	Schema, Example      domain.Optional[[]byte]
	Validate, Deprecated domain.Optional[bool]
}

func (ch EventTypeChange) apply(t *domain.EventType) {
	ch.Description.Apply(&t.Description)
	ch.Group.Apply(&t.Group)
	ch.Validate.Apply(&t.Validate)
	ch.Deprecated.Apply(&t.Deprecated)
	ch.Schema.Apply(&t.Schema)
	ch.Example.Apply(&t.Example)
}

// PutEventType adds a type to the catalog, or changes it.
func (s *Service) PutEventType(ctx context.Context, c Caller, name string, ch EventTypeChange) (t domain.EventType, created bool, err error) {
	if err := c.NeedService(domain.ScopeCatalog); err != nil {
		return t, false, err
	}
	var schemaErr, exampleErr error
	ch.Schema.Value, schemaErr = compactTyped("schema", ch.Schema.Value)
	ch.Example.Value, exampleErr = compactTyped("example", ch.Example.Value)
	if err := cmp.Or(schemaErr, exampleErr); err != nil {
		return t, false, err
	}
	changes, err := s.changeCatalog(ctx, c, func(entries []domain.EventType) ([]domain.EventType, error) {
		t = domain.EventType{Type: name}
		if i := slices.IndexFunc(entries, named(name)); i >= 0 {
			t = entries[i]
		}
		ch.apply(&t)
		return append(slices.DeleteFunc(entries, named(name)), t), catalog.Check(t)
	})
	return t, len(changes.Created) > 0, err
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
	_, err := s.changeCatalog(ctx, c, func(entries []domain.EventType) ([]domain.EventType, error) {
		if !slices.ContainsFunc(entries, named(name)) {
			return nil, errNoSuchType
		}
		return slices.DeleteFunc(entries, named(name)), nil
	})
	return err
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
		changes, err = s.changeCatalog(ctx, c, func([]domain.EventType) ([]domain.EventType, error) { return entries, nil })
	}
	changes.Warnings = warnings
	return changes, err
}

// changeCatalog stores what edit makes of a copy of the entries.
func (s *Service) changeCatalog(ctx context.Context, c Caller, edit func([]domain.EventType) ([]domain.EventType, error)) (changes CatalogChanges, err error) {
	err = s.store.WriteBulk(ctx, "catalog", func(tx *store.Tx) error {
		before, err := tx.LockCatalog()
		if err != nil {
			return err
		}
		after, err := edit(slices.Clone(before))
		if err = cmp.Or(err, catalog.CheckTotal(after)); err != nil {
			return err
		}
		changes = compareCatalogs(before, after)
		for _, t := range after {
			if fields, updated := changes.fields[t.Type]; updated {
				err = cmp.Or(err, tx.SaveEventType(t), c.audit(tx, domain.EventTypeUpdate, t.Type, domain.AuditDetails{Fields: fields}))
			} else if slices.Contains(changes.Created, t.Type) {
				err = cmp.Or(err, tx.SaveEventType(t), c.audit(tx, domain.EventTypeCreate, t.Type, domain.AuditDetails{}))
			}
		}
		for _, name := range changes.Deleted {
			err = cmp.Or(err, tx.DeleteEventType(name), c.audit(tx, domain.EventTypeDelete, name, domain.AuditDetails{}))
		}
		return err
	})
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
