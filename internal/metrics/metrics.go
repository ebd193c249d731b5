// Package metrics holds the Prometheus series. No label takes a value that a user chose.
package metrics

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/hookline/hookline/internal/domain"
)

// Metrics counts what one process does.
type Metrics struct {
	registry *prometheus.Registry
	accepted prometheus.Counter
	unsent   prometheus.Counter
	overruns prometheus.Counter
	attempts *prometheus.CounterVec
	finished *prometheus.CounterVec
	answered *prometheus.CounterVec
	mails    *prometheus.CounterVec
	setAside *prometheus.CounterVec
	duration prometheus.Histogram
	latency  prometheus.Histogram
}

// New returns series that all start at zero.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	m := &Metrics{
		registry: registry,
		accepted: with.NewCounter(prometheus.CounterOpts{Name: "hookline_events_accepted_total", Help: "Events published and stored."}),
		unsent:   with.NewCounter(prometheus.CounterOpts{Name: "hookline_requests_unsent_total", Help: "Requests that could not leave, as when the proxy is down."}),
		overruns: with.NewCounter(prometheus.CounterOpts{Name: "hookline_filter_overruns_total", Help: "Events that an endpoint missed because its filter ran over its budget."}),
		attempts: with.NewCounterVec(prometheus.CounterOpts{Name: "hookline_attempts_total", Help: "Attempts, by outcome."}, []string{"outcome"}),
		finished: with.NewCounterVec(prometheus.CounterOpts{Name: "hookline_deliveries_finished_total", Help: "Deliveries that ended, by outcome."}, []string{"outcome"}),
		answered: with.NewCounterVec(prometheus.CounterOpts{Name: "hookline_http_responses_total", Help: "Replies of the API and dashboard, by class of status."}, []string{"status"}),
		mails:    with.NewCounterVec(prometheus.CounterOpts{Name: "hookline_mails_total", Help: "Messages to tenants' contacts, by outcome."}, []string{"outcome"}),
		setAside: with.NewCounterVec(prometheus.CounterOpts{
			Name: "hookline_items_set_aside_total", Help: "Items that a loop set aside after an error that will not pass.",
		}, []string{"loop"}),
		duration: with.NewHistogram(prometheus.HistogramOpts{
			Name: "hookline_attempt_duration_seconds", Help: "How long receivers took.", Buckets: prometheus.ExponentialBuckets(0.005, 2.5, 11),
		}),
		latency: with.NewHistogram(prometheus.HistogramOpts{
			Name: "hookline_delivery_latency_seconds", Help: "From queueing to the first attempt.", Buckets: prometheus.ExponentialBuckets(0.005, 3, 13),
		}),
	}
	for _, kind := range []domain.ErrorKind{"", domain.KindStatus, domain.KindTimeout, domain.KindDNS, domain.KindConnect, domain.KindTLS, domain.KindBlocked} {
		m.attempts.WithLabelValues(outcome(string(kind)))
	}
	for _, reason := range []domain.FailureReason{
		"", domain.Exhausted, domain.BlockedAddress, domain.EndpointDisabled, domain.Gone, domain.Expired, domain.Terminated, domain.Interrupted, domain.Erased, domain.TransformFailed,
	} {
		m.finished.WithLabelValues(outcome(string(reason)))
	}
	for _, status := range []int{200, 300, 400, 429, 500} {
		m.answered.WithLabelValues(class(status))
	}
	for _, outcome := range []MailOutcome{MailSent, MailFailed, MailRefused, MailDropped} {
		m.mails.WithLabelValues(string(outcome))
	}
	for _, loop := range loops {
		m.setAside.WithLabelValues(string(loop))
	}
	return m
}

// class keeps 429 apart from the other 4xx, which are the caller's own mistakes. Zero is a reply that the handler left at 200.
func class(status int) string {
	if status == http.StatusTooManyRequests {
		return "429"
	}
	return strconv.Itoa(max(status/100, 2)) + "xx"
}

func outcome(failure string) string { return strings.ToLower(cmp.Or(failure, "success")) }

// Accepted counts published events.
func (m *Metrics) Accepted(n int) { m.accepted.Add(float64(n)) }

// Answered counts a reply to a caller.
func (m *Metrics) Answered(status int) { m.answered.WithLabelValues(class(status)).Inc() }

// Unsent counts a request that could not leave, which is no attempt.
func (m *Metrics) Unsent() { m.unsent.Inc() }

// Overran counts an event on which an endpoint's filter gave up.
func (m *Metrics) Overran() { m.overruns.Inc() }

// Attempted counts an attempt.
func (m *Metrics) Attempted(a domain.Attempt) {
	m.attempts.WithLabelValues(outcome(string(a.ErrorKind))).Inc()
	m.duration.Observe(a.Duration.Seconds())
}

// Waited notes how long a delivery waited for its first attempt.
func (m *Metrics) Waited(d time.Duration) { m.latency.Observe(max(d, 0).Seconds()) }

// Finished counts a delivery's end.
func (m *Metrics) Finished(reason domain.FailureReason) {
	m.finished.WithLabelValues(outcome(string(reason))).Inc()
}

// MailOutcome is what came of a message.
type MailOutcome string

// A failed message is tried again. A refused one has a bad address, and a dropped one met a limit or grew stale.
const (
	MailSent    MailOutcome = "sent"
	MailFailed  MailOutcome = "failed"
	MailRefused MailOutcome = "refused"
	MailDropped MailOutcome = "dropped"
)

// Mailed counts a message.
func (m *Metrics) Mailed(outcome MailOutcome) { m.mails.WithLabelValues(string(outcome)).Inc() }

// Levels are figures of the whole deployment, read from the store at each scrape.
type Levels struct {
	Backlog    int64
	BacklogAge time.Duration

	FailingEndpoints, HeldEndpoints, PausedEndpoints, DisabledEndpoints int64
	// PreviousKeyNeeded is true until a change of the encryption key is complete.
	PreviousKeyNeeded bool
}

// Handler serves the series. While the store is down it leaves out the levels rather than fail the scrape.
func (m *Metrics) Handler(read func(context.Context) (Levels, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		current := prometheus.NewRegistry()
		gauge := func(name, help string, value float64) {
			promauto.With(current).NewGauge(prometheus.GaugeOpts{Name: name, Help: help}).Set(value)
		}
		levels, err := read(r.Context())
		if err == nil {
			gauge("hookline_backlog_deliveries", "Pending deliveries.", float64(levels.Backlog))
			gauge("hookline_backlog_age_seconds", "Age of the oldest pending delivery.", levels.BacklogAge.Seconds())
			gauge("hookline_endpoints_failing", "Endpoints whose latest attempt failed.", float64(levels.FailingEndpoints))
			gauge("hookline_endpoints_held", "Endpoints whose new deliveries wait for the receiver to come back.", float64(levels.HeldEndpoints))
			gauge("hookline_endpoints_paused", "Paused endpoints.", float64(levels.PausedEndpoints))
			gauge("hookline_endpoints_disabled", "Disabled endpoints.", float64(levels.DisabledEndpoints))
			gauge("hookline_previous_key_needed", "Whether a change of the encryption key is under way.", oneIf(levels.PreviousKeyNeeded))
		}
		gauge("hookline_store_up", "Whether the store can be read and written.", oneIf(err == nil))
		promhttp.HandlerFor(prometheus.Gatherers{m.registry, current}, promhttp.HandlerOpts{}).ServeHTTP(w, r)
	})
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}
