package domain

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Mask stands for a credential on every read. Sent back, it keeps the stored value.
const Mask = "********"

// CheckText bounds free text. PostgreSQL cannot store a NUL, so neither database accepts one.
func CheckText(field, text string, limit int) error {
	switch {
	case !utf8.ValidString(text) || strings.ContainsRune(text, 0):
		return Invalid(field, "%s must be UTF-8 text without NUL characters", field)
	case utf8.RuneCountInString(text) > limit:
		err := Invalid(field, "%s is longer than %d characters; shorten it", field, limit)
		err.Details.Limit = limit
		return err
	}
	return nil
}

// Printable turns any bytes into storable text of at most limit bytes.
func Printable(raw string, limit int) string {
	text := strings.ReplaceAll(strings.ToValidUTF8(raw, "\uFFFD"), "\x00", "\uFFFD")
	if len(text) > limit {
		return strings.ToValidUTF8(text[:limit], "")
	}
	return text
}

// Unique drops repeats and keeps the order. It never returns nil.
func Unique(items []string) []string {
	kept := make([]string, 0, len(items))
	for _, item := range items {
		if !slices.Contains(kept, item) {
			kept = append(kept, item)
		}
	}
	return kept
}
