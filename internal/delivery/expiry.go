package delivery

import (
	"cmp"
	"context"
	"errors"

	"github.com/hookline/hookline/internal/domain"
)

// WarnOfExpiry gives the notices that are due about client certificates, each once, whichever process finds it.
func (c *Core) WarnOfExpiry(ctx context.Context) (more bool, err error) {
	due, err := c.cfg.Store.Read(ctx).EndpointsToWarn(c.now(), store.StepRows)
	for _, found := range due {
		err = errors.Join(err, c.writeHealth(ctx, found.ID, func(t *turn) error {
			e := t.endpoint
			if e.WarnAt.IsZero() || e.WarnAt.After(t.now) {
				return nil
			}
			e.WarnAt = e.Controls.Certificates.NextWarning(t.now)
			expiry := domain.FormatTime(e.Controls.Certificates.ExpiresAt)
			t.tx.OnCommit(func() {
				c.cfg.Log.Warn("a client certificate is near or past its expiry", "endpointId", e.ID, "tenantId", e.TenantID, "expiresAt", expiry)
			})
			return cmp.Or(t.tx.SaveEndpoint(*e), t.announce(notice{kind: domain.NoticeExpiring, ConsecutiveFailures: e.ConsecutiveFailures, ExpiresAt: expiry}))
		}))
	}
	return len(due) == store.StepRows, err
}
