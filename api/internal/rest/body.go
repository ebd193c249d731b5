package rest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/hookline/hookline/internal/domain"
)

const (
	defaultMaxBody = 256 << 10
	// A body over smallBody waits for a share of largeBodyBudget, which bounds the memory of many large requests at once.
	smallBody       = 128 << 10
	largeBodyBudget = 48 << 20
	// tenantBodyBudget keeps one tenant's slow uploads from holding all of it.
	tenantBodyBudget = domain.MaxBatchBytes
	largeBodyWait    = 10 * time.Second
)

// readBody decodes the request's body into in. release must be called, error or not, when the request is done.
func (a *API) readBody(c *Call, op Op, in any) (release func(), err error) {
	r, release := c.Request, func() {}
	limit := int64(op.MaxBody)
	if r.ContentLength > limit {
		return release, tooLarge(op)
	}
	source, compressed, err := inflated(r, limit)
	size := r.ContentLength
	if size < 0 || compressed {
		size = limit
	}
	var body bytes.Buffer
	body.Grow(int(min(max(r.ContentLength, 0), smallBody)) + bytes.MinRead)
	if err == nil {
		_, err = body.ReadFrom(io.LimitReader(source, smallBody+1))
	}
	if err == nil && body.Len() > smallBody {
		if release, err = a.reserve(c, size); err != nil {
			return release, err
		}
		body.Grow(int(max(r.ContentLength-smallBody, 0)) + bytes.MinRead)
		_, err = body.ReadFrom(io.LimitReader(source, limit-smallBody))
	}
	_, overLimit := errors.AsType[*http.MaxBytesError](err)
	switch {
	case overLimit || int64(body.Len()) > limit:
		return release, tooLarge(op)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return release, domain.Errorf(domain.BadRequest, "the body did not arrive in time; send it faster")
	case err != nil && compressed:
		return release, domain.Errorf(domain.BadRequest, "the compressed body is damaged or was cut short; send it again")
	case err != nil:
		return release, domain.Errorf(domain.BadRequest, "the body was cut short; send it again")
	}
	text, err := asUTF8(r, body.Bytes())
	if err != nil {
		return release, err
	}
	if document, whole := in.(*Document); whole {
		*document = text
		return release, nil
	}
	if request := c.Caller.Idempotency; request != nil {
		request.Fingerprint = fingerprint(text)
	}
	return release, decode(text, in, op.Dialect == nil)
}

func (a *API) reserve(c *Call, size int64) (release func(), err error) {
	tenant := ""
	if c.Scope != nil {
		tenant = c.Scope.Tenant.UID
	}
	entry, _ := a.tenantBodies.LoadOrStore(tenant, semaphore.NewWeighted(tenantBodyBudget))
	own := entry.(*semaphore.Weighted)
	ctx, cancel := context.WithTimeout(c, largeBodyWait)
	defer cancel()
	if own.Acquire(ctx, size) == nil {
		if a.bodies.Acquire(ctx, size) == nil {
			return func() {
				a.bodies.Release(size)
				own.Release(size)
			}, nil
		}
		own.Release(size)
	}
	return func() {}, domain.Errorf(domain.Unavailable, "too many large requests are under way; try again shortly")
}

func tooLarge(op Op) error {
	err := domain.Errorf(domain.TooLarge, "the body is larger than this route's limit of %d bytes; send less", op.MaxBody)
	err.Details.Limit = op.MaxBody
	return err
}
