package gate

import (
	"bytes"
	"context"
	"io"
	"net/http"
)

// Body is a request's body that is yet to be read.
type Body struct {
	io.Reader
	// Size is negative if it is not known.
	Size, Limit int64
}

// ReadBody reads a body once there is room for it. One of unknown size moves up through the classes as it grows.
// The error is an *http.MaxBytesError, a *domain.Error for lack of room, or the reader's.
// release must be called, error or not, when the answer has been sent, since that may repeat the body.
func (g *Gate) ReadBody(ctx context.Context, s Share, body Body) (content []byte, release func(), err error) {
	tooLarge := &http.MaxBytesError{Limit: body.Limit}
	if body.Size > body.Limit {
		return nil, nothing, tooLarge
	}
	most, least := int(body.Size), int(body.Size)
	if body.Size < 0 {
		most, least = int(body.Limit), 0
	}
	var read bytes.Buffer
	for release = nothing; least <= most; least = read.Len() {
		class := g.bodies.of(least)
		allowed := min(most, class.upTo)
		larger, err := class.take(ctx, s, allowed)
		release()
		release = larger
		if err != nil {
			return nil, release, err
		}
		read.Grow(least - read.Len() + bytes.MinRead)
		// One byte more shows whether the body goes on.
		if _, err := read.ReadFrom(io.LimitReader(body, int64(allowed+1-read.Len()))); err != nil {
			return nil, release, err
		}
		if read.Len() <= allowed {
			return read.Bytes(), release, nil
		}
	}
	return nil, release, tooLarge
}
