package rest

import (
	"errors"
	"net/http"
	"os"

	"github.com/hookline/hookline/api/internal/gate"
	"github.com/hookline/hookline/internal/domain"
)

const defaultMaxBody = 256 << 10

// readBody decodes the request's body into in. release must be called, error or not, when the request is done.
func (a *API) readBody(c *Call, op Op, in any) (release func(), err error) {
	r, release := c.Request, func() {}
	limit := int64(op.MaxBody)
	if r.ContentLength > limit {
		return release, tooLarge(op)
	}
	source, compressed, err := inflated(r, limit)
	if err != nil {
		return release, unread(op, err, compressed)
	}
	size := r.ContentLength
	if compressed {
		size = -1
	}
	body, release, err := a.Gate.ReadBody(c, c.share(), gate.Body{Reader: source, Size: size, Limit: limit})
	if err != nil {
		return release, unread(op, err, compressed)
	}
	text, err := asUTF8(r, body)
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

// unread says why a body could not be read.
func unread(op Op, err error, compressed bool) error {
	_, overLimit := errors.AsType[*http.MaxBytesError](err)
	_, refused := errors.AsType[*domain.Error](err)
	switch {
	case refused:
		return err
	case overLimit:
		return tooLarge(op)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return domain.Errorf(domain.BadRequest, "the body did not arrive in time; send it faster")
	case compressed:
		return domain.Errorf(domain.BadRequest, "the compressed body is damaged or was cut short; send it again")
	}
	return domain.Errorf(domain.BadRequest, "the body was cut short; send it again")
}

func tooLarge(op Op) error {
	err := domain.Errorf(domain.TooLarge, "the body is larger than this route's limit of %d bytes; send less", op.MaxBody)
	err.Details.Limit = op.MaxBody
	return err
}
