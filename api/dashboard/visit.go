package dashboard

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// maxFormBytes has room for the most and longest custom headers, each byte percent-encoded.
const maxFormBytes = 1 << 20

// visit is one request and what is known of its sender.
type visit struct {
	*server
	w http.ResponseWriter
	r *http.Request

	// session is empty until the request is authenticated, and scope is nil outside a tenant.
	session string
	caller  service.Caller
	scope   *service.Scope
	// display is known even of a session that has just ended.
	display domain.Display

	// rejected is a form to show again, with its fault if it has one.
	rejected *form
	// previewed is the result of a preview that was asked for.
	previewed *previewResult
	// revealed goes into this one response, so that no URL or cookie has to carry it.
	revealed *revelation
}

// revelation is a secret that the reader has just made or asked for.
type revelation struct {
	Title, Value, Note string
}

type handler func(*visit) error

// public serves a page that needs no session.
func (s *server) public(h handler) http.HandlerFunc {
	return s.serve(func(v *visit) error {
		if err := cmp.Or(v.checkOrigin(), v.readForm()); err != nil {
			return err
		}
		return h(v)
	})
}

// private serves a page to a signed-in caller. It knows who that is before it reads a form, whose limit is higher for the operator's uploads.
func (s *server) private(h handler) http.HandlerFunc {
	return s.serve(func(v *visit) error {
		if err := cmp.Or(v.checkOrigin(), v.resume()); err != nil {
			return err
		}
		if err := cmp.Or(v.Service.AdmitPage(v.caller), v.readForm(), v.checkCSRF()); err != nil {
			return err
		}
		return h(v)
	})
}

func (s *server) serve(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{server: s, w: w, r: r}
		if err := h(v); err != nil {
			v.fail(err)
		}
	}
}

// asOperator keeps tenants out of a page, even of one that shows only what the service would let them read.
func asOperator(h handler) handler {
	return func(v *visit) error {
		if err := v.caller.NeedAdmin(); err != nil {
			return err
		}
		return h(v)
	}
}

// inTenant opens the tenant that the path names.
func inTenant(h handler) handler {
	return func(v *visit) error {
		id, _ := url.PathUnescape(chi.URLParam(v.r, "tenant")) // A bad escape leaves an ID that no tenant has.
		scope, err := v.Service.Tenant(v.r.Context(), v.caller, id)
		if err != nil {
			return err
		}
		v.scope = scope
		if err := scope.MayInspect(); err != nil {
			return err
		}
		return h(v)
	}
}

func (v *visit) posted() bool { return v.r.Method == http.MethodPost }

func (v *visit) readForm() error {
	if !v.posted() {
		return nil
	}
	limit := int64(maxFormBytes)
	if v.caller.Admin && strings.HasPrefix(v.r.Header.Get("Content-Type"), "multipart/") {
		limit += catalog.MaxDocument
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, limit)
	err := v.r.ParseForm()
	if err == nil {
		// With room in memory for the whole form, no file goes to disk.
		if err = v.r.ParseMultipartForm(limit); errors.Is(err, http.ErrNotMultipart) {
			return nil
		}
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return domain.Errorf(domain.TooLarge, "the form is larger than %d MiB; go back and shorten it", limit>>20)
	} else if err != nil {
		return domain.Errorf(domain.BadRequest, "the form could not be read; go back and send it again")
	}
	return nil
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

// text returns a field of several lines, without the carriage returns that browsers add.
func (v *visit) text(name string) string { return strings.ReplaceAll(v.field(name), "\r\n", "\n") }

// id is the record that the path names.
func (v *visit) id() string { return domain.CanonicalID(chi.URLParam(v.r, "id")) }

func (v *visit) query(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

func (v *visit) field(name string) string { return strings.TrimSpace(v.r.PostForm.Get(name)) }

func (v *visit) page() domain.Page {
	return domain.Page{Cursor: v.query("cursor"), Limit: domain.DefaultPageSize}
}

// polling reports whether the script is refreshing a page that is already shown.
func (v *visit) polling() bool { return v.r.Header.Get("X-Live") != "" }

func (v *visit) redirect(path string) error {
	http.Redirect(v.w, v.r, path, http.StatusSeeOther)
	return nil
}

// reject shows a form again if its input can be mended, and passes any other error on.
func (v *visit) reject(formID string, err error, show handler) error {
	fault := domain.AsError(err)
	if fault.Code != domain.BadRequest && fault.Code != domain.Conflict && fault.Details.RequiredScope == "" && fault.Details.Field == "" {
		return err
	}
	v.rejected = &form{ID: formID, values: v.r.PostForm, fault: fault}
	return show(v)
}
