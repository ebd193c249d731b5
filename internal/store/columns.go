package store

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// These adapters read and write a field, so that one list of fields serves selects and inserts alike.

// millis is a time in Unix milliseconds. The zero time is NULL.
type millis struct{ t *time.Time }

func (m millis) Value() (driver.Value, error) {
	if m.t.IsZero() {
		return nil, nil
	}
	return m.t.UnixMilli(), nil
}

func (m millis) Scan(src any) error {
	return scanInt(src, func(n int64) { *m.t = time.UnixMilli(n).UTC() })
}

// nanos is a time for pacing, where milliseconds would round a high rate up.
type nanos struct{ t *time.Time }

func (n nanos) Value() (driver.Value, error) {
	if n.t.IsZero() {
		return nil, nil
	}
	return n.t.UnixNano(), nil
}

func (n nanos) Scan(src any) error {
	return scanInt(src, func(v int64) { *n.t = time.Unix(0, v).UTC() })
}

// span is a duration in milliseconds.
type span struct{ d *time.Duration }

func (s span) Value() (driver.Value, error) { return s.d.Milliseconds(), nil }

func (s span) Scan(src any) error {
	return scanInt(src, func(n int64) { *s.d = time.Duration(n) * time.Millisecond })
}

// flag is a boolean as 0 or 1, which both databases store alike.
type flag struct{ b *bool }

func (f flag) Value() (driver.Value, error) {
	if *f.b {
		return int64(1), nil
	}
	return int64(0), nil
}

func (f flag) Scan(src any) error {
	return scanInt(src, func(n int64) { *f.b = n != 0 })
}

func scanInt(src any, set func(int64)) error {
	if n, ok := src.(int64); ok {
		set(n)
		return nil
	}
	var n sql.NullInt64
	if err := n.Scan(src); err != nil || !n.Valid {
		return err
	}
	set(n.Int64)
	return nil
}

// nullable is a text that is NULL when empty, which keeps it out of a partial index.
type nullable struct{ text *string }

func (n nullable) Value() (driver.Value, error) {
	if *n.text == "" {
		return nil, nil
	}
	return *n.text, nil
}

func (n nullable) Scan(src any) error {
	var text sql.NullString
	err := text.Scan(src)
	*n.text = text.String
	return err
}

// asJSON is any value as JSON text.
type asJSON struct{ v any }

func (j asJSON) Value() (driver.Value, error) {
	text, err := json.Marshal(j.v)
	return string(text), err
}

func (j asJSON) Scan(src any) error {
	text, ok := src.(string)
	if !ok {
		return fmt.Errorf("expected JSON text, found %T", src)
	}
	return json.Unmarshal([]byte(text), j.v)
}

// outageText is JSON, but empty for the zero value, which spares a healthy endpoint's turns the parsing.
type outageText struct{ outage *domain.Outage }

func (o outageText) Value() (driver.Value, error) {
	if *o.outage == (domain.Outage{}) {
		return "", nil
	}
	return asJSON{o.outage}.Value()
}

func (o outageText) Scan(src any) error {
	if src == "" {
		return nil
	}
	return asJSON{o.outage}.Scan(src)
}

// metadata is JSON, but empty for no entries, for the same reason.
type metadata struct{ entries *map[string]string }

func (m metadata) Value() (driver.Value, error) {
	if len(*m.entries) == 0 {
		return "", nil
	}
	return asJSON{m.entries}.Value()
}

func (m metadata) Scan(src any) error {
	if src == "" {
		return nil
	}
	return asJSON{m.entries}.Scan(src)
}

// words is a list of texts that hold no space, with spaces between them.
type words struct{ list *[]string }

func (w words) Value() (driver.Value, error) { return strings.Join(*w.list, " "), nil }

func (w words) Scan(src any) error {
	text, ok := src.(string)
	if !ok {
		return fmt.Errorf("expected a list of words, found %T", src)
	}
	if text != "" {
		*w.list = strings.Fields(text)
	}
	return nil
}

// slotList is an endpoint's slots as text: commas between slots, and spaces between the fields of each.
type slotList struct{ slots *[]domain.Slot }

func (l slotList) Value() (driver.Value, error) {
	var text []byte
	for i, s := range *l.slots {
		if i > 0 {
			text = append(text, ',')
		}
		sending := " 0 "
		if s.Sending {
			sending = " 1 "
		}
		text = strconv.AppendInt(append(append(text, s.DeliveryID...), ' '), s.QueuedAt.UnixMilli(), 10)
		text = strconv.AppendInt(append(text, sending...), s.ExpiresAt.UnixMilli(), 10)
	}
	return string(text), nil
}

func (l slotList) Scan(src any) error {
	text, ok := src.(string)
	if !ok {
		return fmt.Errorf("expected a list of slots, found %T", src)
	}
	for entry := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		fields := strings.Fields(entry)
		if len(fields) != 4 {
			return fmt.Errorf("the slot %q is damaged", entry)
		}
		queuedAt, queuedErr := strconv.ParseInt(fields[1], 10, 64)
		expiresAt, err := strconv.ParseInt(fields[3], 10, 64)
		if err = errors.Join(queuedErr, err); err != nil {
			return err
		}
		*l.slots = append(*l.slots, domain.Slot{
			DeliveryID: fields[0], QueuedAt: time.UnixMilli(queuedAt).UTC(), Sending: fields[2] == "1", ExpiresAt: time.UnixMilli(expiresAt).UTC(),
		})
	}
	return nil
}

// values turns a list of fields into arguments. Both drivers could follow the pointers
// themselves, but only through reflection, which shows in the cost of publishing.
func values(fields []any) []any {
	for i, field := range fields {
		switch v := field.(type) {
		case *string:
			fields[i] = *v
		case *int64:
			fields[i] = *v
		case *int:
			fields[i] = int64(*v)
		case *[]byte:
			fields[i] = *v
		case driver.Valuer:
			// The driver meets the same error when it asks, and reports it.
			if value, err := v.Value(); err == nil {
				fields[i] = value
			}
		}
	}
	return fields
}
