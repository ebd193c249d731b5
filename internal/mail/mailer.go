package mail

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/store"
)

// staleAfter is how long a mail is tried. Later, it would be more likely to mislead than to help.
const staleAfter = domain.Day

// Mailer sends the mails that Queue has stored.
type Mailer struct {
	Store *store.Store
	// Server is nil in a process that was given none.
	Server  *Server
	Metrics *metrics.Metrics
	Log     *slog.Logger
}

// Send gives a mail to each contact who has yet to get it. If it fails, it is safe to call again.
func (mr Mailer) Send(ctx context.Context, id string) error {
	q := mr.Store.Read(ctx)
	m, err := q.Mail(id)
	if err != nil {
		return domain.UnlessMissing(err)
	}
	tenant, tenantErr := q.TenantByUID(m.TenantUID)
	_, endpointErr := q.Endpoint(m.EndpointID)
	switch err := errors.Join(tenantErr, endpointErr); {
	case domain.Is(err, domain.NotFound):
		return mr.save(ctx, id, nil)
	case err != nil:
		return err
	case len(m.Unsent) > 0 && time.Since(m.DueAt) > staleAfter:
		mr.Metrics.Mailed(metrics.MailDropped)
		mr.Log.Error("gave up on a mail after a day", "mailId", id, "endpointId", m.EndpointID)
		return mr.save(ctx, id, nil)
	case mr.Server == nil:
		return errors.New("this worker has no --smtp-url")
	}
	others, err := q.MailsOf(m.EndpointID, 2*endpointWarnings)
	if err != nil {
		return err
	}
	// Someone who has been taken off the list since gets nothing more.
	unsent := slices.DeleteFunc(m.Unsent, func(to string) bool { return !slices.Contains(tenant.Contacts, to) })
	for _, to := range slices.Clone(unsent) {
		if slices.ContainsFunc(others, func(o domain.Mail) bool { return o.ID < id && slices.Contains(o.Unsent, to) }) {
			err = errors.Join(err, errors.New("an earlier mail about the endpoint must go first"))
		} else if sendErr := mr.sendTo(ctx, m, tenant, to); sendErr != nil {
			err = errors.Join(err, sendErr)
		} else {
			unsent = slices.DeleteFunc(unsent, func(other string) bool { return other == to })
			err = errors.Join(err, mr.save(ctx, id, unsent))
		}
	}
	return errors.Join(err, mr.save(ctx, id, unsent))
}

// sendTo sends a message of its own, so that one bad address spoils no other. It counts a refusal of the address as done.
func (mr Mailer) sendTo(ctx context.Context, m domain.Mail, tenant domain.Tenant, to string) error {
	subject, body := compose(m, tenant)
	err := mr.Server.send(ctx, m.ID, to, subject, body)
	switch {
	case err == nil:
		mr.Metrics.Mailed(metrics.MailSent)
	case refusesRecipient(err):
		mr.Metrics.Mailed(metrics.MailRefused)
		mr.Log.Warn("the mail server refused a contact", "mailId", m.ID, "tenantId", tenant.ID, "error", err)
	default:
		mr.Metrics.Mailed(metrics.MailFailed)
		return err
	}
	return nil
}

// save outlasts a cancellation: a message that is not recorded is sent again.
func (mr Mailer) save(ctx context.Context, id string, unsent []string) error {
	return mr.Store.Write(context.WithoutCancel(ctx), id, func(tx *store.Tx) error { return tx.SaveUnsent(id, unsent) })
}
