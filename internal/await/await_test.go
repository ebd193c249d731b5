package await

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestUntil(t *testing.T) {
	refused, starting, denied := errors.New("refused"), errors.New("starting"), errors.New("denied")
	for name, row := range map[string]struct {
		// tries are the results in turn, and the last from then on.
		tries  []error
		want   error
		logged int
	}{
		"each reason is logged once": {[]error{refused, refused, starting, starting, nil}, nil, 2},
		"a hopeless fault ends it":   {[]error{refused, GiveUp(denied)}, denied, 1},
		"the context ends it":        {[]error{refused}, context.DeadlineExceeded, 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
				defer cancel()
				var log strings.Builder
				tries := 0
				err := Until(ctx, slog.New(slog.NewTextHandler(&log, nil)), "it", func() error {
					tries++
					return row.tries[min(tries, len(row.tries))-1]
				})
				require.Equal(t, row.want, err)
				require.Equal(t, row.logged, strings.Count(log.String(), "waiting for it"))
			})
		})
	}
}
