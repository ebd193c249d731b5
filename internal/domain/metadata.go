package domain

import (
	"maps"
	"slices"
)

// Limits on metadata, which travels with its record in every list.
const (
	maxMetadataEntries = 50
	maxMetadataName    = 128
	maxMetadataValue   = 1024
	maxMetadataBytes   = 8 << 10
)

// CheckMetadata bounds the caller's own notes on a tenant or an endpoint.
func CheckMetadata(metadata map[string]string) error {
	size := 0
	for _, name := range slices.Sorted(maps.Keys(metadata)) {
		if name == "" || CheckText("metadata", name, maxMetadataName) != nil {
			return Invalid("metadata", "a name in metadata must be text of 1 to %d characters", maxMetadataName)
		}
		if err := CheckText("metadata."+name, metadata[name], maxMetadataValue); err != nil {
			return err
		}
		size += len(name) + len(metadata[name])
	}
	if len(metadata) > maxMetadataEntries || size > maxMetadataBytes {
		return Invalid("metadata", "metadata holds at most %d entries, of 8 KiB together; remove some", maxMetadataEntries)
	}
	return nil
}
