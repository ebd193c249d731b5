package store

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func TestARangePassesAttemptsThatBeganTogether(t *testing.T) {
	at := domain.Now()
	first, second := domain.Attempt{StartedAt: at, DeliveryID: "a", Number: 1}, domain.Attempt{StartedAt: at, DeliveryID: "b", Number: 1}
	r := AttemptsDuring("e", "", domain.Period{})
	for _, a := range []domain.Attempt{second, first, second} {
		r.Pass(a, domain.Page{})
		r.Pass(a, domain.Page{Ascending: true})
	}
	require.Equal(t, first, r.before)
	require.Equal(t, second, r.after)
}
