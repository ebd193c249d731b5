package domain

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestParsePageBoundsTheLimit(t *testing.T) {
	for limit, want := range map[string]int{"": 50, "1": 1, "250": 250, "0": 0, "251": 0, "-1": 0, "1.5": 0, "ten": 0} {
		page, err := ParsePage(limit, "")
		require.Equal(t, want, page.Limit, limit)
		require.Equal(t, want == 0, Is(err, BadRequest), limit)
	}
}

func TestFollowingCursorsVisitsEachItemOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ids := make([]string, rapid.IntRange(0, 30).Draw(t, "items"))
		for i := range ids {
			ids[i], _ = NewID()
		}
		slices.Sort(ids)
		slices.Reverse(ids)
		limit, seen := rapid.IntRange(1, 10).Draw(t, "limit"), []string{}
		for list := (List[string]{HasMore: true}); list.HasMore; seen = append(seen, list.Items...) {
			before, err := Page{Cursor: list.NextCursor}.Before()
			require.NoError(t, err)
			older := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return id >= before })
			list = Paginate(older[:min(len(older), limit+1)], limit, func(id string) string { return id })
			require.Equal(t, len(ids) == 0, len(list.Items) == 0, "only an empty list has an empty page")
		}
		require.Equal(t, ids, seen)
	})
}

func FuzzCursor(f *testing.F) {
	for _, seed := range []string{"0", "-1", "9223372036854775808", "019B7C3A-0000-7000-8000-000000000000", "' OR 1=1", "\x00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cursor string) {
		if id, err := (Page{Cursor: cursor}).Before(); err != nil {
			require.Equal(t, "cursor", AsError(err).Details.Field)
		} else if cursor != "" {
			require.Regexp(t, `^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`, id)
		}
		if n, err := (Page{Cursor: cursor}).After(); err != nil {
			require.Equal(t, "cursor", AsError(err).Details.Field)
		} else {
			again, err := Page{Cursor: strconv.FormatInt(n, 10)}.After()
			require.NoError(t, err)
			require.Equal(t, n, again)
		}
	})
}
