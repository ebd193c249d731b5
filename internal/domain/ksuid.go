package domain

import (
	"encoding/binary"
	"math"

	"github.com/google/uuid"
	"github.com/segmentio/ksuid"
)

// Svix's IDs are KSUIDs: 27 letters and digits that hold 4 bytes of time and 16 more. A UUID fits in those, so no table is needed.

// KSUID spells an ID that NewID made. The spellings sort as the IDs do.
func KSUID(id string) string {
	parsed, _ := uuid.Parse(id) // Ours always parse.
	return ksuidOf(parsed).String()
}

func ksuidOf(id uuid.UUID) ksuid.KSUID {
	k, _ := ksuid.FromParts(timeOf(id), id[:]) // It fails only on another length.
	return k
}

// ParseKSUID reverses KSUID. It is false for one that another system made.
func ParseKSUID(text string) (id string, ours bool) {
	k, ok := readKSUID(text)
	if parsed := uuid.UUID(k.Payload()); ok && ksuidOf(parsed) == k {
		return parsed.String(), true
	}
	return NoID, false
}

// readKSUID also refuses the signs that the library would take for digits.
func readKSUID(text string) (ksuid.KSUID, bool) {
	k, err := ksuid.Parse(text)
	return k, err == nil && k.String() == text
}

// KSUID spells the place of an attempt in as many letters as an ID has.
func (r AttemptRef) KSUID() string {
	delivery, _ := uuid.Parse(r.DeliveryID) // Ours always parse.
	return ksuid.KSUID(binary.BigEndian.AppendUint32(delivery[:], uint32(r.Number))).String()
}

// ParseAttemptKSUID reverses AttemptRef.KSUID.
func ParseAttemptKSUID(text string) (AttemptRef, bool) {
	k, ok := readKSUID(text)
	number := binary.BigEndian.Uint32(k[len(uuid.UUID{}):])
	if !ok || number > math.MaxInt32 {
		return AttemptRef{DeliveryID: NoID}, false
	}
	return AttemptRef{DeliveryID: uuid.UUID(k[:]).String(), Number: int(number)}, true
}
