package store

import (
	"cmp"

	"github.com/hookline/hookline/internal/domain"
)

const (
	eventTypeColumns = `type, description, group_name, deprecated, validated, json_schema, example, archived, created_at, updated_at`
	catalogSetting   = "catalog-version"
	catalogVersion   = `coalesce((SELECT value FROM settings WHERE settings.name = '` + catalogSetting + `'), '')`
)

func eventTypeFields(t *domain.EventType) []any {
	return []any{&t.Type, &t.Description, &t.Group, flag{&t.Deprecated}, flag{&t.Validate}, &t.Schema, &t.Example, flag{&t.Archived}, millis{&t.CreatedAt}, millis{&t.UpdatedAt}}
}

// CatalogVersion returns a value that changes whenever the deployment's catalog does.
func (q *Queries) CatalogVersion() (string, error) { return q.Setting(catalogSetting) }

// EventTypes lists the deployment's catalog in the order of its names.
func (q *Queries) EventTypes() ([]domain.EventType, error) {
	return all(q, eventTypeFields, `SELECT `+eventTypeColumns+` FROM event_types ORDER BY type`)
}

// LockCatalog keeps other writers off the catalog, gives it a new version, and reads it.
func (tx *Tx) LockCatalog() ([]domain.EventType, error) {
	version, _ := domain.NewID()
	if _, err := tx.ChangeSetting(catalogSetting, version); err != nil {
		return nil, err
	}
	return tx.EventTypes()
}

// SaveEventType adds an entry to the locked catalog, or replaces it.
func (tx *Tx) SaveEventType(t domain.EventType) error {
	return cmp.Or(tx.DeleteEventType(t.Type), tx.exec(insertInto("event_types", eventTypeColumns), eventTypeFields(&t)...))
}

// DeleteEventType removes an entry from the locked catalog.
func (tx *Tx) DeleteEventType(name string) error {
	return tx.exec(`DELETE FROM event_types WHERE type = ?`, name)
}
