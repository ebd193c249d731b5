package catalog

import (
	"cmp"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
)

// Every process keeps the deployment's catalog in memory.
const (
	maxEntries     = 2000
	maxBytes       = 8 << 20
	maxDescription = 8192
	maxGroup       = 128
	// maxValue bounds one schema or example.
	maxValue = 1 << 20
	// MaxDocument bounds an OpenAPI document.
	MaxDocument = 16 << 20
)

// Check validates an entry of the deployment's catalog.
func Check(t domain.EventType) error {
	if !domain.ValidEventType(t.Type) {
		return domain.Invalid("type", "type must be %s", domain.EventTypeRule)
	}
	if t.Validate && t.Schema == nil {
		return domain.Invalid("validate", "validate needs a schema; give one, or turn validate off")
	}
	err := cmp.Or(domain.CheckText("description", t.Description, maxDescription), domain.CheckText("group", t.Group, maxGroup),
		checkValue("schema", t.Schema), checkValue("example", t.Example))
	if err != nil {
		return err
	}
	return CheckSchema(t)
}

func checkValue(field string, text []byte) error {
	if text == nil {
		return nil
	}
	if _, depth := payload.Compact(text); len(text) > maxValue || depth > domain.MaxEventDepth {
		return domain.Invalid(field, "%s is larger than 1 MiB, or nested more than %d levels deep; make it smaller", field, domain.MaxEventDepth)
	}
	if _, err := parse(text); err != nil {
		return domain.Invalid(field, "%s is not valid JSON: %s", field, strings.TrimPrefix(err.Error(), "jsontext: "))
	}
	return nil
}

// CheckTotal bounds a whole catalog.
func CheckTotal(entries []domain.EventType) error {
	size := 0
	for _, t := range entries {
		size += sizeOf(t)
	}
	return checkSize(len(entries), size)
}

func sizeOf(t domain.EventType) int { return len(t.Description) + len(t.Schema) + len(t.Example) }

func checkSize(entries, size int) error {
	if entries > maxEntries || size > maxBytes {
		return domain.Errorf(domain.TooLarge, "the catalog holds at most %d types, with 8 MiB of descriptions, schemas and examples; remove some", maxEntries)
	}
	return nil
}
