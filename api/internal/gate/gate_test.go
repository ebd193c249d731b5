package gate

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// The tests run in synctest's bubbles, where Wait returns once every request has gone as far as it can.

func tenant(uid string) Share { return ShareOf(service.Caller{TenantUID: uid}, nil) }

func operatorFor(uid string) Share {
	return ShareOf(service.Operator, &service.Scope{Tenant: domain.Tenant{UID: uid}})
}

// stalled is a client that sends nothing and reads nothing. It counts the bytes that are held for it.
type stalled struct {
	http.ResponseWriter
	ctx  context.Context
	size int
	held *atomic.Int64
}

func (s stalled) Read([]byte) (int, error) { return s.hold(s.size) }

func (s stalled) Write(p []byte) (int, error) { return s.hold(len(p)) }

func (s stalled) hold(n int) (int, error) {
	s.held.Add(int64(n))
	<-s.ctx.Done()
	return 0, io.ErrUnexpectedEOF
}

// stallUploads returns the bytes that were let in.
func stallUploads(t *testing.T, g *Gate, s Share, count, size int) int {
	var held atomic.Int64
	for range count {
		go func() {
			client := stalled{ctx: t.Context(), size: size, held: &held}
			_, release, _ := g.ReadBody(t.Context(), s, Body{client, int64(size), domain.MaxBatchBytes})
			release()
		}()
	}
	synctest.Wait()
	return int(held.Load())
}

func upload(t *testing.T, g *Gate, s Share, size int) error {
	body := Body{bytes.NewReader(make([]byte, size)), int64(size), domain.MaxBatchBytes}
	_, release, err := g.ReadBody(t.Context(), s, body)
	release()
	return err
}

func requireRefusal(t *testing.T, err error, code domain.Code, limit int) {
	t.Helper()
	require.True(t, domain.Is(err, code), "%v", err)
	require.Equal(t, limit, domain.AsError(err).Details.Limit)
	require.ErrorContains(t, err, fmt.Sprint(" ", limit, " "))
}

func TestSlowUploadsOfAnySizeLeaveRoomForOthers(t *testing.T) {
	for size, most := range map[int]int{128 * kib: 5 * mib, mib: 10 * mib, 16 * mib: 16 * mib} {
		synctest.Test(t, func(t *testing.T) {
			g := New()
			require.Equal(t, most, stallUploads(t, g, tenant("slow"), 100, size))
			require.NoError(t, upload(t, g, tenant("quiet"), size))
			require.NoError(t, upload(t, g, operatorFor("slow"), size))
			requireRefusal(t, upload(t, g, tenant("slow"), size), domain.Unavailable, most)
		})
	}
}

func TestTheBodiesOfAllTenantsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, held := New(), 0
		for _, size := range []int{8 * mib, mib, 128 * kib} {
			require.NoError(t, upload(t, g, tenant("quiet"), size), "larger bodies do not take its room")
			for i := range 40 {
				held += stallUploads(t, g, tenant(fmt.Sprint(i)), 50, size)
			}
		}
		require.Equal(t, 64*mib, held)
	})
}

func TestABodyOfUnknownSizeTakesRoomAsItGrows(t *testing.T) {
	const limit = 2 * mib
	g := New()
	read := func(size int) ([]byte, func(), error) {
		return g.ReadBody(t.Context(), tenant("a"), Body{bytes.NewReader(make([]byte, size)), -1, limit})
	}
	inUse := func() (used []int) {
		for i, class := range g.bodies {
			if release, ok := class.try(tenant("a"), class.most); ok {
				release()
			} else {
				used = append(used, i)
			}
		}
		return used
	}
	for size, class := range map[int]int{0: 0, 128 * kib: 0, 128*kib + 1: 1, mib: 1, mib + 1: 2, limit: 2} {
		content, release, err := read(size)
		require.NoError(t, err)
		require.Len(t, content, size)
		require.Equal(t, []int{class}, inUse(), size)
		release()
	}
	_, release, err := read(limit + 1)
	require.Equal(t, &http.MaxBytesError{Limit: limit}, err)
	release()
	require.Empty(t, inUse())
}

func serve(t *testing.T, g *Gate, method string, w http.ResponseWriter, job Job) error {
	return g.Serve(w, httptest.NewRequestWithContext(t.Context(), method, "/", nil), job)
}

// occupy starts jobs that each end when finish gives a value, and returns the count of those that have begun.
func occupy(t *testing.T, g *Gate, job Job, count int, finish <-chan struct{}) *atomic.Int64 {
	var begun atomic.Int64
	job.Answer = func(http.ResponseWriter) {
		begun.Add(1)
		<-finish
	}
	for range count {
		go func() { _ = serve(t, g, http.MethodGet, httptest.NewRecorder(), job) }()
	}
	synctest.Wait()
	return &begun
}

func answering(s Share, size int) Job {
	return Job{Share: s, Answer: func(w http.ResponseWriter) { _, _ = w.Write(make([]byte, size)) }}
}

func TestATenantsRequestsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, finish := New(), make(chan struct{})
		busy := Job{Share: tenant("busy")}
		begun := occupy(t, g, busy, turnsPerTenant+maxWaiting, finish)
		require.EqualValues(t, turnsPerTenant, begun.Load())
		require.EqualValues(t, turnsPerTenant, occupy(t, g, Job{Share: tenant("quiet")}, 50, finish).Load())
		require.EqualValues(t, 50, occupy(t, g, Job{Share: operatorFor("busy")}, 50, finish).Load())
		for _, method := range []string{http.MethodGet, http.MethodPost} {
			requireRefusal(t, serve(t, g, method, httptest.NewRecorder(), busy), domain.RateLimited, turnsPerTenant)
		}
		close(finish)
		synctest.Wait()
		require.EqualValues(t, turnsPerTenant+maxWaiting, begun.Load(), "the refusals came at once, so none gave up")
		require.Empty(t, g.turns.waiting)
	})
}

func TestListsOfEventsAreFilledAFewAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := New()
		var begun []int64
		for i := range 7 {
			job := Job{Share: operatorFor(fmt.Sprint(i)), ListsEvents: true}
			begun = append(begun, occupy(t, g, job, 10, t.Context().Done()).Load())
		}
		require.Equal(t, []int64{2, 1, 1, 1, 1, 0, 0}, begun)
	})
}

// stallReaders returns the bytes that are being sent to them.
func stallReaders(t *testing.T, g *Gate, until context.Context, method string, job Job, count int) int {
	var held atomic.Int64
	for range count {
		client := stalled{ResponseWriter: httptest.NewRecorder(), ctx: until, held: &held}
		go func() { _ = serve(t, g, method, client, job) }()
	}
	synctest.Wait()
	return int(held.Load())
}

func TestSlowReadersHoldBoundedBytesAndNoTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, large := New(), answering(tenant("slow"), 4*mib)
		require.Equal(t, 20*mib, stallReaders(t, g, t.Context(), http.MethodGet, large, 3*turnsPerTenant))
		for _, job := range []Job{answering(tenant("quiet"), 9*mib), answering(tenant("slow"), mib)} {
			require.NoError(t, serve(t, g, http.MethodGet, httptest.NewRecorder(), job))
		}
		w := httptest.NewRecorder()
		requireRefusal(t, serve(t, g, http.MethodGet, w, large), domain.Unavailable, 20*mib)
		require.Zero(t, w.Body.Len())
	})
}

func TestAReadIsMadeAgainOnceThereIsRoomAndAChangeIsNot(t *testing.T) {
	for method, want := range map[string]int{http.MethodGet: 2, http.MethodPost: 1} {
		synctest.Test(t, func(t *testing.T) {
			g, w, drafts := New(), httptest.NewRecorder(), 0
			stalling, hangUp := context.WithCancel(t.Context())
			stallReaders(t, g, stalling, http.MethodGet, answering(tenant("a"), mib), 8)
			job := Job{Share: tenant("a"), Answer: func(w http.ResponseWriter) {
				drafts++
				w.Header().Add("Draft", fmt.Sprint(drafts))
				w.WriteHeader(http.StatusCreated)
				_, _ = w.Write(make([]byte, mib))
			}}
			served := make(chan error)
			go func() { served <- serve(t, g, method, w, job) }()
			synctest.Wait()
			hangUp()
			require.NoError(t, <-served)
			require.Equal(t, http.StatusCreated, w.Code)
			require.Equal(t, []string{fmt.Sprint(want)}, w.Header().Values("Draft"))
			require.Equal(t, mib, w.Body.Len())
		})
	}
}

func TestAnswersToChangesThatFindNoRoomKeepTheirTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		held := stallReaders(t, New(), t.Context(), http.MethodPost, answering(tenant("slow"), mib), 50)
		require.Equal(t, 8*mib+turnsPerTenant*mib, held)
	})
}
