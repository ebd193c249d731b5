package sqlite

import (
	"bytes"
	"cmp"
	"encoding/binary"
)

// MaxTellablePages is the size of file up to which a page's first byte says whether it belongs to a b-tree.
// Every other kind of page starts with zeros or with a page's number, whose first byte is then 0 or 1.
const MaxTellablePages = 1<<25 - 1

// headerSizes has the kinds of b-tree page, as https://www.sqlite.org/fileformat.html gives them.
var headerSizes = map[byte]int{2: 12, 5: 12, 10: 8, 13: 8}

// ZeroUnused zeroes the parts of a b-tree page that hold no cell, and reports whether that changed it. It leaves any other page alone.
//
// secure_delete zeroes a cell that is deleted. It misses the copies that stay behind when cells move between pages.
func ZeroUnused(page []byte) (changed bool) {
	header, isTree := headerSizes[page[0]]
	if !isTree {
		return false
	}
	number := func(at int) int { return int(binary.BigEndian.Uint16(page[at:])) }
	// The cells' pointers follow the header, and the cells fill the page from its end. Zero stands for 65,536.
	gapStart, gapEnd := header+2*number(3), cmp.Or(number(5), 1<<16)
	if gapStart > gapEnd || gapEnd > len(page) {
		return false
	}
	unused := [][]byte{page[gapStart:gapEnd]}
	// Holes among the cells form a chain. Each starts with the place of the next and its own size.
	for at, least := number(1), gapEnd; at != 0; at = number(at) {
		if at < least || at+4 > len(page) || number(at+2) < 4 || at+number(at+2) > len(page) {
			return false
		}
		least = at + number(at+2)
		unused = append(unused, page[at+4:least])
	}
	for _, part := range unused {
		changed = changed || bytes.Count(part, []byte{0}) < len(part)
		clear(part)
	}
	return changed
}
