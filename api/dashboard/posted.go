package dashboard

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/hookline/hookline/api/internal/gate"
	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
)

const (
	// maxFormBytes has room for the most and longest custom headers, each byte percent-encoded.
	maxFormBytes = 1 << 20
	// maxPublicFormBytes is no more than a request's headers may take, so such a form needs no room at the gate.
	// Strangers would have to share theirs, and one could then keep all from signing in.
	maxPublicFormBytes = 64 << 10
)

func (v *visit) readPublicForm() error {
	if !v.posted() {
		return nil
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxPublicFormBytes)
	return v.parseForm(maxPublicFormBytes)
}

// readForm reads the form of a signed-in caller. release must be called, error or not, when the request is done.
func (v *visit) readForm(share gate.Share) (release func(), err error) {
	if !v.posted() {
		return func() {}, nil
	}
	body := gate.Body{Reader: v.r.Body, Size: v.r.ContentLength, Limit: maxFormBytes}
	if v.caller.Admin && strings.HasPrefix(v.r.Header.Get("Content-Type"), "multipart/") {
		body.Limit += catalog.MaxDocument
	}
	content, release, err := v.Gate.ReadBody(v.r.Context(), share, body)
	if err != nil {
		return release, unreadForm(err)
	}
	v.r.Body = io.NopCloser(bytes.NewReader(content))
	return release, v.parseForm(body.Limit)
}

func (v *visit) parseForm(limit int64) error {
	if err := v.r.ParseForm(); err != nil {
		return unreadForm(err)
	}
	// With room in memory for the whole form, no file goes to disk.
	if err := v.r.ParseMultipartForm(limit); err != nil && !errors.Is(err, http.ErrNotMultipart) {
		return unreadForm(err)
	}
	return nil
}

func unreadForm(err error) error {
	if refusal, ok := errors.AsType[*domain.Error](err); ok {
		return refusal
	}
	over, ok := errors.AsType[*http.MaxBytesError](err)
	switch {
	case !ok:
		return domain.Errorf(domain.BadRequest, "the form could not be read; go back and send it again")
	case over.Limit < 1<<20:
		return domain.Errorf(domain.TooLarge, "the form is larger than %d KiB; go back and shorten it", over.Limit>>10)
	}
	return domain.Errorf(domain.TooLarge, "the form is larger than %d MiB; go back and shorten it", over.Limit>>20)
}

// file returns the content of an upload, or nil if none was chosen.
func (v *visit) file(name string) ([]byte, error) {
	file, _, err := v.r.FormFile(name)
	if errors.Is(err, http.ErrMissingFile) || errors.Is(err, http.ErrNotMultipart) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(file)
}
