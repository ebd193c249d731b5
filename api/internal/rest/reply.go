package rest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"
	"github.com/google/uuid"

	"github.com/hookline/hookline/api/internal/httpstatus"
	"github.com/hookline/hookline/internal/domain"
)

const requestIDHeader = "X-Request-Id"

type errorEnvelope struct {
	Error     string         `json:"error" doc:"What is wrong and what to do next"`
	Code      domain.Code    `json:"code" enum:"BAD_REQUEST,UNAUTHORIZED,FORBIDDEN,NOT_FOUND,CONFLICT,PAYLOAD_TOO_LARGE,RATE_LIMITED,INTERNAL_ERROR,UNAVAILABLE"`
	RequestID string         `json:"requestId"`
	Details   domain.Details `json:"details"`
}

// WriteJSON writes a reply.
func WriteJSON(w http.ResponseWriter, status int, body any) {
	if status == http.StatusNoContent {
		w.WriteHeader(status)
		return
	}
	header := w.Header()
	header.Set("Content-Type", "application/json")
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	// A payload must read back byte for byte.
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(body) // The client has gone; there is no one to tell.
}

// WriteError writes the error envelope, with the code's usual status if status is zero.
func WriteError(w http.ResponseWriter, err *domain.Error, status int) {
	advise(w, err.Code)
	WriteJSON(w, cmp.Or(status, httpstatus.Of(err.Code)), errorEnvelope{err.Message, err.Code, requestID(w), err.Details})
}

// advise sets the header that tells a client what to do about an error.
func advise(w http.ResponseWriter, code domain.Code) {
	switch code {
	case domain.Unauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case domain.RateLimited, domain.Unavailable:
		w.Header().Set("Retry-After", "1")
	default:
	}
}

func requestID(w http.ResponseWriter) string {
	if w.Header().Get(requestIDHeader) == "" {
		w.Header().Set(requestIDHeader, uuid.NewString())
	}
	return w.Header().Get(requestIDHeader)
}

func (a *API) fail(w http.ResponseWriter, r *http.Request, op Op, err error) {
	known, status := *domain.AsError(err), 0
	if known.Cause != nil && r.Context().Err() == nil {
		a.Log.Error("request failed", "requestId", requestID(w), "error", err)
	}
	if dialect := op.Dialect; dialect != nil && dialect.Refuse != nil {
		status, body := dialect.Refuse(op, &known)
		advise(w, known.Code)
		WriteJSON(w, status, body)
		return
	} else if dialect != nil {
		if known.Details.Field == "eventTypes" {
			known.Details.Field = cmp.Or(dialect.EventTypes, known.Details.Field)
		}
		status, known.Code = dialect.Statuses[known.Code], cmp.Or(dialect.Codes[known.Code], known.Code)
	}
	WriteError(w, &known, status)
}

// NotFound answers a path that has no route.
func (a *API) NotFound(w http.ResponseWriter, _ *http.Request) {
	WriteError(w, domain.Errorf(domain.NotFound, "there is no such route; /openapi.json on an API process lists them"), 0)
}

// NotAllowed answers a method that a path does not take.
func (a *API) NotAllowed(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		if a.mux.Match(chi.NewRouteContext(), method, r.URL.Path) {
			allowed = append(allowed, method)
		}
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	WriteError(w, domain.Errorf(domain.BadRequest, "this route does not take that method; use %s", strings.Join(allowed, " or ")), http.StatusMethodNotAllowed)
}

// Observe gives each request an ID, counts and logs it, and turns a panic into a 500.
func (a *API) Observe(next http.Handler) http.Handler {
	return http.HandlerFunc(func(plain http.ResponseWriter, r *http.Request) {
		w, began := middleware.NewWrapResponseWriter(plain, r.ProtoMajor), time.Now()
		id := requestID(w)
		defer func() {
			if p := recover(); p != nil {
				a.fail(w, r, Op{}, fmt.Errorf("panic: %v\n%s", p, debug.Stack()))
			}
			a.Metrics.Answered(w.Status())
			level := slog.LevelDebug
			if w.Status() >= http.StatusBadRequest && w.Status() != http.StatusTooManyRequests {
				level = slog.LevelInfo
			}
			// The query is left out: a sign-in link carries its token there.
			if a.Log.Enabled(r.Context(), level) {
				a.Log.Log(r.Context(), level, "request", "requestId", id, "method", r.Method, "path", domain.Printable(a.LoggedPath(r.URL.Path), 300),
					"status", w.Status(), "durationMs", time.Since(began).Milliseconds())
			}
		}()
		next.ServeHTTP(w, r)
	})
}

// traced gives each request of a route a span.
func (a *API) traced(route string, next http.HandlerFunc) http.HandlerFunc {
	if a.Tracer == nil {
		return next
	}
	return func(plain http.ResponseWriter, r *http.Request) {
		w := middleware.NewWrapResponseWriter(plain, r.ProtoMajor)
		r, end := a.Tracer.Request(r, route)
		// Only a panic leaves a route without a status.
		defer func() { end(cmp.Or(w.Status(), http.StatusInternalServerError), requestID(w)) }()
		next(w, r)
	}
}
