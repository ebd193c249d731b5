package batch

import (
	"errors"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCallersShareABatchUpToItsLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := Group[string]{Limit: 3}
		var mu sync.Mutex
		var batches [][]string
		var callers sync.WaitGroup
		turn := make(chan struct{})
		for _, call := range []struct {
			key, item string
			weight    int
		}{{"a", "a1", 1}, {"b", "b1", 9}, {"a", "a2", 2}, {"a", "a3", 1}, {"a", "a4", 1}} {
			callers.Go(func() {
				assert.NoError(t, g.Do(call.key, call.item, call.weight, func(take func() []string) error {
					<-turn
					mu.Lock()
					defer mu.Unlock()
					batches = append(batches, take())
					return nil
				}))
			})
			synctest.Wait()
		}
		close(turn)
		callers.Wait()
		require.ElementsMatch(t, [][]string{{"a1", "a2"}, {"a3", "a4"}, {"b1"}}, batches)
	})
}

func TestAnErrorBeforeTheTakeReachesEveryCallerAndClosesTheBatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g Group[int]
		down, turn := errors.New("down"), make(chan struct{})
		var callers sync.WaitGroup
		for i := range 3 {
			callers.Go(func() {
				assert.ErrorIs(t, g.Do("a", i, 1, func(func() []int) error {
					<-turn
					return down
				}), down)
			})
		}
		synctest.Wait()
		close(turn)
		callers.Wait()
		require.NoError(t, g.Do("a", 9, 1, func(take func() []int) error {
			require.Equal(t, []int{9}, take())
			return nil
		}))
	})
}
