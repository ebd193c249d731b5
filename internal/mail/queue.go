// Package mail tells a tenant's contacts when one of its endpoints is failing, disabled or back, or its client certificate expires.
//
// Tenants choose the contacts and can make an endpoint fail at will, so the limits here are what keeps them from sending spam.
package mail

import (
	"net/url"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// A warning is a mail that an endpoint is failing or disabled. A mail of recovery only ever follows one, and needs no limit of its own.
const (
	// endpointWarnings go out in endpointWindow at most. The next waits, and is withdrawn if the endpoint recovers meanwhile.
	endpointWarnings = 3
	endpointWindow   = 12 * time.Hour
	// tenantWarnings go out in a day at most. Further ones are dropped.
	tenantWarnings = 20
)

// Queue stores the mail for a notice, if the limits allow one. The endpoint's tenant must be locked. retries says whether its deliveries have any.
func Queue(tx *store.Tx, e domain.Endpoint, notice string, retries bool, now time.Time) (dropped bool, err error) {
	tenant, err := tx.TenantByUID(e.TenantUID)
	// An integration's endpoint is hidden from the tenant.
	if err != nil || len(tenant.Contacts) == 0 || e.ManagedBy != "" {
		return false, err
	}
	var earlier []domain.Mail
	if notice != domain.NoticeExpiring {
		if earlier, err = seenMails(tx, e.ID, now); err != nil || !isNews(notice, e, earlier) {
			return false, err
		}
	}
	m := domain.Mail{TenantUID: e.TenantUID, EndpointID: e.ID, Notice: notice, Unsent: tenant.Contacts, DueAt: now, Facts: domain.MailFacts{
		FailingSince: e.FailingSince, Cause: e.LastCause, Retries: retries, DisabledReason: e.DisabledReason, DisabledUntil: e.DisabledUntil,
		ExpiresAt: e.Controls.Certificates.ExpiresAt,
	}}
	if target, err := url.Parse(e.URL); err == nil {
		m.Facts.Host = target.Hostname()
	}
	if notice != domain.NoticeRecovered {
		if n, err := tx.CountWarnings(e.TenantUID, now.Add(-domain.Day)); err != nil || n >= tenantWarnings {
			return err == nil, err
		}
		warnings := slices.DeleteFunc(earlier, func(m domain.Mail) bool { return m.Notice == domain.NoticeRecovered })
		if len(warnings) >= endpointWarnings {
			m.DueAt = slices.MaxFunc([]time.Time{now, warnings[endpointWarnings-1].DueAt.Add(endpointWindow)}, time.Time.Compare)
		}
	}
	m.ID, _ = domain.NewID()
	m.StartAt = m.DueAt
	return false, tx.AddMail(m)
}

// seenMails returns the latest mails about an endpoint's health. It withdraws one that is not yet due, since a newer notice has come.
func seenMails(tx *store.Tx, endpointID string, now time.Time) ([]domain.Mail, error) {
	earlier, err := tx.MailsOf(endpointID, 2*endpointWarnings+1)
	if len(earlier) > 0 && earlier[0].DueAt.After(now) {
		return earlier[1:], tx.DeleteMail(earlier[0].ID)
	}
	return earlier, err
}

// isNews reports whether a notice tells the contacts more than the latest mail did. One cooldown after another does not.
func isNews(notice string, e domain.Endpoint, earlier []domain.Mail) bool {
	last := domain.NoticeRecovered
	if len(earlier) > 0 {
		last = earlier[0].Notice
	}
	switch notice {
	case domain.NoticeRecovered:
		return last != domain.NoticeRecovered
	case domain.NoticeDisabled:
		return last != domain.NoticeDisabled || e.Refusing()
	}
	// After an enabling, a new streak begins with no recovery before it.
	return last == domain.NoticeRecovered || e.FailingSince.After(earlier[0].DueAt) && earlier[0].Facts.DisabledUntil.IsZero()
}
