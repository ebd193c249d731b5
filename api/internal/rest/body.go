package rest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"time"
	"unicode/utf8"

	"golang.org/x/sync/semaphore"
	"golang.org/x/text/encoding/unicode"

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
	size := r.ContentLength
	if size < 0 {
		size = limit
	}
	var body bytes.Buffer
	body.Grow(int(min(max(r.ContentLength, 0), smallBody)) + bytes.MinRead)
	_, err = body.ReadFrom(io.LimitReader(r.Body, smallBody+1))
	if err == nil && body.Len() > smallBody {
		if release, err = a.reserve(c, size); err != nil {
			return release, err
		}
		body.Grow(int(max(r.ContentLength-smallBody, 0)) + bytes.MinRead)
		_, err = body.ReadFrom(io.LimitReader(r.Body, limit-smallBody))
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return release, domain.Errorf(domain.BadRequest, "the body did not arrive in time; send it faster")
	case err != nil:
		return release, domain.Errorf(domain.BadRequest, "the body was cut short; send it again")
	case int64(body.Len()) > limit:
		return release, tooLarge(op)
	}
	text, err := asUTF8(body.Bytes())
	if err != nil {
		return release, err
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

// asUTF8 honours a byte-order mark, which Windows tools add unasked.
func asUTF8(body []byte) ([]byte, error) {
	if bytes.HasPrefix(body, []byte{0xff, 0xfe}) || bytes.HasPrefix(body, []byte{0xfe, 0xff}) {
		if text, err := unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Bytes(body); err == nil {
			return text, nil
		}
	}
	if !utf8.Valid(body) {
		return nil, domain.Errorf(domain.BadRequest, "the body is not valid UTF-8; encode it as UTF-8")
	}
	return bytes.TrimPrefix(body, []byte("\uFEFF")), nil
}
