package domain

import (
	"strconv"
)

// Page sizes of every list.
const (
	DefaultPageSize = 50
	MaxPageSize     = 250
)

// Page asks for the items after a cursor.
type Page struct {
	Cursor string
	Limit  int
	// Ascending asks for the oldest first, of a list that can be read both ways.
	Ascending bool
}

// ParsePage reads a list's limit and cursor parameters.
func ParsePage(limit, cursor string) (Page, error) {
	if limit == "" {
		return Page{Cursor: cursor, Limit: DefaultPageSize}, nil
	}
	n, err := strconv.Atoi(limit)
	if err != nil || n < 1 || n > MaxPageSize {
		bad := Invalid("limit", "limit must be a whole number from 1 to %d", MaxPageSize)
		bad.Details.Limit = MaxPageSize
		return Page{}, bad
	}
	return Page{Cursor: cursor, Limit: n}, nil
}

// BadCursor reports a cursor that no list gave out.
func BadCursor() error {
	return Invalid("cursor", "cursor is not one of this list's; pass nextCursor as it came, or leave it out")
}

// Before reads the cursor of a newest-first list: the ID that the page's items sort before.
func (p Page) Before() (string, error) {
	if p.Cursor == "" {
		return lastID, nil
	}
	id, ok := ParseID(p.Cursor)
	if !ok {
		return "", BadCursor()
	}
	return id, nil
}

// Range is Before for a list that can be read both ways. The page's IDs lie strictly between the two.
func (p Page) Range() (after, before string, err error) {
	if before, err = p.Before(); p.Ascending && p.Cursor != "" {
		return before, lastID, err
	}
	return "", before, err
}

// After reads the cursor of the feed: the last sequence number seen.
func (p Page) After() (int64, error) {
	if p.Cursor == "" {
		return 0, nil
	}
	n, err := strconv.ParseInt(p.Cursor, 10, 64)
	if err != nil || n < 0 {
		return 0, BadCursor()
	}
	return n, nil
}

// List is one page of items.
type List[T any] struct {
	Items      []T
	NextCursor string
	HasMore    bool
}

// Paginate cuts items, read with one to spare, down to a page.
func Paginate[T any](items []T, limit int, cursor func(T) string) List[T] {
	if len(items) <= limit {
		return List[T]{Items: items}
	}
	return List[T]{Items: items[:limit], NextCursor: cursor(items[limit-1]), HasMore: true}
}
