package svix

import (
	"cmp"
	"slices"
	"strings"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
)

// list is a page. prevIterator leads to the page before it, and starts with a minus sign.
type list[T any] struct {
	Data         []T     `json:"data"`
	Iterator     *string `json:"iterator"`
	PrevIterator *string `json:"prevIterator"`
	Done         bool    `json:"done"`
}

// paging adds the parameters of every list to others.
func paging(others ...string) []string {
	return append([]string{"limit", "iterator", "order"}, others...)
}

// walk is how a request goes through a list. Its Page is in the direction of travel, and its cursor is the iterator without a sign.
type walk struct {
	domain.Page
	// back says that the direction is against the list's order.
	back bool
}

const (
	ascending  = "ascending"
	descending = "descending"
)

// readWalk takes the order that the list has unless the request asks for another.
func readWalk(c *rest.Call, usualOrder string) (w walk, err error) {
	order := cmp.Or(c.Query("order"), usualOrder)
	if order != ascending && order != descending {
		return w, domain.Invalid("order", "order must be ascending or descending")
	}
	iterator, back := strings.CutPrefix(c.Query("iterator"), "-")
	w.Page, err = domain.ParsePage(c.Query("limit"), iterator)
	w.back, w.Ascending = back, order == ascending != back
	return w, err
}

var errIterator = domain.Invalid("iterator", "iterator is not one of this list's; pass iterator or prevIterator as it came, or leave it out")

// readIDWalk is readWalk for a list whose iterators spell a UUID, which becomes the cursor.
func readIDWalk(c *rest.Call, usualOrder, prefix string) (walk, error) {
	w, err := readWalk(c, usualOrder)
	return w, cmp.Or(err, w.readID(prefix))
}

func (w *walk) readID(prefix string) error {
	id, ok := readID(prefix, w.Cursor)
	if ok {
		w.Cursor = id
	} else if w.Cursor != "" {
		return errIterator
	}
	return nil
}

// pageOf turns what a walk found into a reply. place gives the iterator of an item.
func pageOf[A, B any](w walk, found domain.List[A], place func(A) string, view func(A) B) list[B] {
	var near, far string
	if n := len(found.Items); n > 0 {
		near, far = place(found.Items[0]), place(found.Items[n-1])
	}
	page := list[B]{Data: rest.Map(found.Items, view), Done: !found.HasMore}
	// A list that was cut short for lack of time has come further than its last item.
	if found.HasMore && len(found.Items) < w.Limit {
		far = found.NextCursor
	}
	if w.back {
		slices.Reverse(page.Data)
		near, far = far, near
	}
	if page.Iterator = rest.OrNull(far); near != "" {
		page.PrevIterator = new("-" + near)
	}
	return page
}

// pageOfAll is pageOf for items that are all at hand, in the order of their keys. The cursor is a key.
func pageOfAll[A, B any](w walk, items []A, key, place func(A) string, view func(A) B) list[B] {
	items = slices.DeleteFunc(items, func(item A) bool {
		return w.Cursor != "" && (key(item) == w.Cursor || key(item) < w.Cursor == w.Ascending)
	})
	if slices.SortFunc(items, func(a, b A) int { return cmp.Compare(key(a), key(b)) }); !w.Ascending {
		slices.Reverse(items)
	}
	return pageOf(w, domain.Paginate(items, w.Limit, place), place, view)
}
