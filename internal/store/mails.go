package store

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	mailColumns = `id, tenant_uid, endpoint_id, notice, facts, unsent, due_at, start_at`
	selectMails = `SELECT ` + mailColumns + ` FROM mails `
)

func mailFields(m *domain.Mail) []any {
	return []any{&m.ID, &m.TenantUID, &m.EndpointID, &m.Notice, asJSON{&m.Facts}, words{&m.Unsent}, millis{&m.DueAt}, millis{&m.StartAt}}
}

// Mail finds a mail.
func (q *Queries) Mail(id string) (domain.Mail, error) {
	return one(q, "mail", mailFields, selectMails+`WHERE id = ?`, id)
}

// MailsOf lists the latest mails about an endpoint's health, newest first.
func (q *Queries) MailsOf(endpointID string, limit int) ([]domain.Mail, error) {
	return all(q, mailFields, selectMails+`WHERE endpoint_id = ? AND notice <> ? ORDER BY id DESC LIMIT ?`, endpointID, domain.NoticeExpiring, limit)
}

// CountWarnings counts a tenant's mails of trouble that are due after the given time.
func (q *Queries) CountWarnings(tenantUID string, after time.Time) (int64, error) {
	return q.count(`SELECT count(*) FROM mails WHERE tenant_uid = ? AND due_at > ? AND notice <> ?`, tenantUID, after.UnixMilli(), domain.NoticeRecovered)
}

// MailsToStart lists the mails that should have a running workflow, and have not been seen to lately.
func (q *Queries) MailsToStart(now time.Time, limit int) ([]domain.Mail, error) {
	return all(q, mailFields, selectMails+`WHERE start_at <= ? ORDER BY start_at LIMIT ?`, now.UnixMilli(), limit)
}

// AddMail stores a mail and wakes the workers.
func (tx *Tx) AddMail(m domain.Mail) error {
	tx.Wake(Wake{Kind: WakeMails})
	return tx.exec(insertInto("mails", mailColumns), mailFields(&m)...)
}

// PostponeMailStart says when an unsent mail's workflow is next seen to.
func (tx *Tx) PostponeMailStart(id string, until time.Time) error {
	return tx.exec(`UPDATE mails SET start_at = ? WHERE id = ? AND start_at IS NOT NULL`, until.UnixMilli(), id)
}

// SaveUnsent stores who has yet to get a mail. With no one left, it is done.
func (tx *Tx) SaveUnsent(id string, unsent []string) error {
	if len(unsent) == 0 {
		return tx.exec(`UPDATE mails SET unsent = '', start_at = NULL WHERE id = ?`, id)
	}
	return tx.exec(`UPDATE mails SET unsent = ? WHERE id = ?`, words{&unsent}, id)
}

// DeleteMail withdraws a mail.
func (tx *Tx) DeleteMail(id string) error { return tx.exec(`DELETE FROM mails WHERE id = ?`, id) }
