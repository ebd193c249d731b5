package domain

import (
	"encoding/binary"
	"fmt"
	"time"

	"github.com/google/uuid"
)

// NewID returns a version 7 UUID and the instant inside it. Records use that
// instant as their creation time, so one index serves both order and time filters.
func NewID() (string, time.Time) {
	id := uuid.Must(uuid.NewV7())
	return id.String(), timeOf(id)
}

func timeOf(id uuid.UUID) time.Time {
	return time.UnixMilli(int64(binary.BigEndian.Uint64(id[:8]) >> 16)).UTC()
}

// TimeOfID returns the instant inside an ID that NewID made.
func TimeOfID(id string) time.Time {
	parsed, _ := uuid.Parse(id) // Anything else gives the start of 1970.
	return timeOf(parsed)
}

// FirstIDAt sorts before every ID made at or after t, and after every earlier one.
func FirstIDAt(t time.Time) string {
	ms := min(max(t.Add(time.Millisecond-1).UnixMilli(), 0), 1<<48-1)
	return fmt.Sprintf("%08x-%04x", ms>>16, ms&0xffff)
}

// ParseID returns the stored spelling of a UUID.
func ParseID(text string) (string, bool) {
	id := CanonicalID(text)
	return id, id != NoID
}

// lastID sorts after every ID.
const lastID = "g"

// NoID is a UUID that no record has.
const NoID = "00000000-0000-0000-0000-000000000000"

// CanonicalID is ParseID for look-ups: malformed text becomes NoID, and so finds nothing.
func CanonicalID(text string) string {
	id, err := uuid.Parse(text)
	if err != nil {
		return NoID
	}
	return id.String()
}
