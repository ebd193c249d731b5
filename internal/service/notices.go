package service

import (
	"encoding/json"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

// notice is the data of an event of the system tenant.
type notice struct {
	TenantID            string `json:"tenantId"`
	EndpointID          string `json:"endpointId"`
	URL                 string `json:"url"`
	ConsecutiveFailures int    `json:"consecutiveFailures"`

	Reason        string `json:"reason,omitempty"`
	DisabledUntil string `json:"disabledUntil,omitempty"`

	DeliveryID    string               `json:"deliveryId,omitempty"`
	EventID       string               `json:"eventId,omitempty"`
	EventType     string               `json:"eventType,omitempty"`
	FailureReason domain.FailureReason `json:"failureReason,omitempty"`
	AttemptCount  *int                 `json:"attemptCount,omitempty"`
}

// notify publishes a notice about an endpoint in the transaction that gave rise to it, so it is made exactly once.
func (s *Service) notify(tx *store.Tx, about domain.Endpoint, noticeType string, n notice) error {
	// Notices about notices would feed on each other.
	if about.TenantUID == s.systemUID {
		return nil
	}
	n.TenantID, n.EndpointID, n.URL = about.TenantID, about.ID, about.URL
	if noticeType == domain.NoticeDisabled && !about.DisabledUntil.IsZero() {
		n.DisabledUntil = domain.FormatTime(about.DisabledUntil)
	}
	data, err := json.Marshal(n)
	if err != nil {
		return err
	}
	p, err := s.profiles.For(domain.SystemTenant, profile.Default)
	if err != nil {
		return err
	}
	system, err := tx.LockTenant(s.systemUID)
	if err != nil {
		return err
	}
	if _, err := s.appendEvent(tx, &system, p, &filter.Input{Event: &domain.Event{Type: noticeType, Data: data}}); err != nil {
		return err
	}
	return tx.SaveSequence(system)
}
