package worker

import (
	"context"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const (
	mailsPerRead = 100
	// mailRecheck is how soon an unsent mail gets a new workflow if Temporal has lost its first.
	mailRecheck = 5 * time.Minute
)

// startMails gives a workflow to each mail that is due.
func (w *worker) startMails(ctx context.Context) (more bool, err error) {
	limit := mailsPerRead + w.aside.mails.Len()
	mails, err := w.cfg.Store.Read(ctx).MailsToStart(time.Now(), limit)
	if err != nil {
		return false, err
	}
	for _, m := range mails {
		if _, err := w.aside.mails.Try(m.ID, func() error { return w.startMail(ctx, m) }); err != nil {
			return false, err
		}
	}
	return len(mails) == limit, nil
}

func (w *worker) startMail(ctx context.Context, m domain.Mail) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := w.cfg.Temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: domain.MailWorkflowID(m.ID), TaskQueue: taskQueue, StaticSummary: m.Notice,
		WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
	}, "Mail", m.ID)
	if err != nil {
		return fromTemporal(err)
	}
	return w.cfg.Store.Write(ctx, m.ID, func(tx *store.Tx) error { return tx.PostponeMailStart(m.ID, time.Now().Add(mailRecheck)) })
}
