package delivery

import (
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// WarnOfExpiry gives the notices that are due about client certificates, each once, whichever process finds it.
func (c *Core) WarnOfExpiry(ctx context.Context) (more bool, err error) {
	limit := store.StepRows + c.unwarned.Len()
	due, err := c.cfg.Store.Read(ctx).EndpointsToWarn(c.now(), limit)
	if err != nil {
		return false, err
	}
	for _, found := range due {
		_, err := c.unwarned.Try(found.ID, func() error { return c.writeHealth(ctx, found.ID, (*turn).warnOfExpiry) })
		if err != nil {
			return false, err
		}
	}
	return len(due) == limit, nil
}

func (t *turn) warnOfExpiry() error {
	e := t.endpoint
	if e.WarnAt.IsZero() || e.WarnAt.After(t.now) {
		return nil
	}
	e.WarnAt = e.Controls.Certificates.NextWarning(t.now)
	expiry := domain.FormatTime(e.Controls.Certificates.ExpiresAt)
	t.tx.OnCommit(func() {
		t.core.cfg.Log.Warn("a client certificate is near or past its expiry", "endpointId", e.ID, "tenantId", e.TenantID, "expiresAt", expiry)
	})
	if err := t.tx.SaveEndpoint(*e); err != nil {
		return err
	}
	return t.announce(notice{kind: domain.NoticeExpiring, ConsecutiveFailures: e.ConsecutiveFailures, ExpiresAt: expiry})
}
