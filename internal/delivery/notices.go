package delivery

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/mail"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
)

// notice is the data of an event of the system tenant.
type notice struct {
	kind string

	TenantID            string `json:"tenantId"`
	EndpointID          string `json:"endpointId"`
	URL                 string `json:"url"`
	ConsecutiveFailures int    `json:"consecutiveFailures"`

	FailingSince string `json:"failingSince,omitempty"`
	domain.Cause

	Reason        string `json:"reason,omitempty"`
	DisabledUntil string `json:"disabledUntil,omitempty"`
	ExpiresAt     string `json:"expiresAt,omitempty"`

	DeliveryID    string               `json:"deliveryId,omitempty"`
	EventID       string               `json:"eventId,omitempty"`
	EventType     string               `json:"eventType,omitempty"`
	FailureReason domain.FailureReason `json:"failureReason,omitempty"`
	AttemptCount  *int                 `json:"attemptCount,omitempty"`
}

// isNews reports whether the end of a delivery is worth a notice and a line in the log.
func isNews(d domain.Delivery) bool {
	return d.Status == domain.Failed && d.FailureReason != domain.EndpointDisabled && d.FailureReason != domain.Erased && !d.IsTest()
}

func (s *state) notify(n notice) {
	e := s.endpoint
	n.TenantID, n.EndpointID, n.URL = e.TenantID, e.ID, e.URL
	if n.kind == domain.NoticeDisabled && !e.DisabledUntil.IsZero() {
		n.DisabledUntil = domain.FormatTime(e.DisabledUntil)
	}
	if n.kind == domain.NoticeFailing && !e.FailingSince.IsZero() {
		n.FailingSince, n.Cause = domain.FormatTime(e.FailingSince), e.LastCause
	}
	s.notices = append(s.notices, n)
}

// announce tells the operator, and the tenant's contacts, of something about the endpoint. Its tenant must be locked.
func (t *turn) announce(n notice) error {
	cfg, e := t.core.cfg, t.endpoint
	if t.notify(n); !cfg.Mail {
		return nil
	}
	dropped, err := mail.Queue(t.tx, *e, n.kind, !t.policy.AtMostOnce(), t.now)
	if dropped {
		t.tx.OnCommit(func() {
			cfg.Metrics.Mailed(metrics.MailDropped)
			cfg.Log.Warn("a tenant has had its mail for the day", "endpointId", e.ID, "tenantId", e.TenantID)
		})
	}
	return err
}

// publishNotices publishes them in the transaction that gave rise to them, so each is made exactly once.
func (t *turn) publishNotices() error {
	cfg := t.core.cfg
	// Notices about notices would feed on each other.
	if len(t.notices) == 0 || t.endpoint.TenantUID == cfg.SystemUID {
		return nil
	}
	standard, err := cfg.Profiles.For(domain.SystemTenant, profile.Default)
	if err != nil {
		return err
	}
	p := &publication{ctx: context.Background(), profile: standard, profileName: profile.Default}
	for _, n := range t.notices {
		data, err := json.Marshal(n)
		if err != nil {
			return err
		}
		p.drafts = append(p.drafts, &filter.Input{Event: &domain.Event{Type: n.kind, Data: data}})
	}
	_, err = t.core.publishAll(t.tx, cfg.SystemUID, []*publication{p})
	return cmp.Or(err, p.err)
}
