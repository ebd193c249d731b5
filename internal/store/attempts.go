package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const attemptColumns = `delivery_id, number, started_at, duration_ms, url, request_headers, status_code, error_kind, error, response_body, transformed_at, requested, endpoint_id`

var insertAttempt = insertInto("attempts", attemptColumns)

func attemptFields(a *domain.Attempt) []any {
	return []any{
		&a.DeliveryID, &a.Number, millis{&a.StartedAt}, span{&a.Duration}, &a.URL, asJSON{&a.RequestHeaders},
		&a.StatusCode, (*string)(&a.ErrorKind), &a.Error, &a.ResponseBody, millis{&a.TransformedAt}, flag{&a.Requested}, nullable{&a.ListedAt},
	}
}

// maxAttemptsRead bounds the reading of a log, which redeliveries can make as long as a tenant likes.
const maxAttemptsRead = 1000

// Attempts lists a delivery's latest attempts, oldest first.
func (q *Queries) Attempts(deliveryID string) ([]domain.Attempt, error) {
	attempts, err := all(q, attemptFields, `SELECT `+attemptColumns+` FROM attempts WHERE delivery_id = ? ORDER BY number DESC LIMIT ?`,
		deliveryID, maxAttemptsRead)
	slices.Reverse(attempts)
	return attempts, err
}

// Attempt finds an attempt of any tenant.
func (q *Queries) Attempt(ref domain.AttemptRef) (domain.Attempt, error) {
	return one(q, "attempt", attemptFields, `SELECT `+attemptColumns+` FROM attempts WHERE delivery_id = ? AND number = ?`, ref.DeliveryID, ref.Number)
}

// AttemptRange is the attempts of one event or, without one, at one endpoint that a list has yet to come to.
type AttemptRange struct {
	endpointID, eventID string
	// after and before are exclusive. Only their place in the order counts.
	after, before domain.Attempt
}

// AttemptsDuring returns the range of those that began in a period.
func AttemptsDuring(endpointID, eventID string, period domain.Period) AttemptRange {
	endOfTime := time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)
	return AttemptRange{endpointID, eventID, domain.Attempt{StartedAt: period.Since}, domain.Attempt{StartedAt: cmp.Or(period.Until, endOfTime)}}
}

// Pass narrows the range to what follows an attempt in the page's direction.
func (r *AttemptRange) Pass(a domain.Attempt, page domain.Page) {
	if page.Ascending && precedes(r.after, a) {
		r.after = a
	} else if !page.Ascending && precedes(a, r.before) {
		r.before = a
	}
}

func precedes(a, b domain.Attempt) bool {
	return cmp.Or(a.StartedAt.Compare(b.StartedAt), cmp.Compare(a.DeliveryID, b.DeliveryID), cmp.Compare(a.Number, b.Number)) < 0
}

// AttemptsIn lists attempts by their start. Of an endpoint's it finds only those that have ListedAt.
func (q *Queries) AttemptsIn(r AttemptRange, page domain.Page) ([]domain.Attempt, error) {
	where, of := `endpoint_id = ?`, r.endpointID
	if r.eventID != "" {
		where, of = `delivery_id IN (SELECT id FROM deliveries WHERE event_id = ?)`, r.eventID
	}
	const place = `started_at, delivery_id, number`
	return all(q, attemptFields, `SELECT `+attemptColumns+` FROM attempts WHERE `+where+` AND (`+place+`) > (?, ?, ?) AND (`+place+`) < (?, ?, ?)`+ordered(page, place)+` LIMIT ?`,
		of, r.after.StartedAt.UnixMilli(), r.after.DeliveryID, r.after.Number, r.before.StartedAt.UnixMilli(), r.before.DeliveryID, r.before.Number, page.Limit)
}

// AddAttempts logs attempts at one endpoint, and adds them to its hourly figures.
func (tx *Tx) AddAttempts(endpointID string, attempts ...domain.Attempt) error {
	for i := range attempts {
		if err := tx.exec(insertAttempt, attemptFields(&attempts[i])...); err != nil {
			return err
		}
	}
	return tx.countAttempts(endpointID, attempts)
}

// maskedPerStatus keeps MaskAttempts short. A chat that was reached in the wrong format has had only a few.
const maskedPerStatus = 1000

// MaskAttempts takes a URL's path, which has turned out to be a credential, out of the attempts of an endpoint's latest deliveries.
func (tx *Tx) MaskAttempts(e domain.Endpoint, path string) (err error) {
	for _, status := range []domain.DeliveryStatus{domain.Pending, domain.Failed, domain.Succeeded} {
		err = cmp.Or(err, tx.exec(`UPDATE attempts SET url = ?, response_body = replace(response_body, ?, ?), error = replace(error, ?, ?)
			WHERE url = ? AND delivery_id IN (SELECT id FROM deliveries WHERE endpoint_id = ? AND status = ? ORDER BY id DESC LIMIT ?)`,
			e.URL, path, domain.Mask, path, domain.Mask, domain.WithPath(e.URL, path), e.ID, string(status), maskedPerStatus))
	}
	return cmp.Or(err, tx.RequestScrub())
}
