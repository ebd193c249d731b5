package store

import "github.com/hookline/hookline/internal/domain"

// Bulk work is measured in rows. What is large counts as many, so that a step takes about as long whatever it holds.

// StepRows keeps one step of bulk work near ten milliseconds, which is what other writes wait for it.
const StepRows = 200

// bytesPerRow take about as long to write, or to wipe, as a row does.
const bytesPerRow = 8 << 10

// RowsFor returns the weight of a row that holds so many bytes.
func RowsFor(bytes int) int { return 1 + bytes/bytesPerRow }

// rowsOf returns the weight of a delivery with its attempts and its transformed body.
func rowsOf(d domain.Delivery) int {
	rows := 1 + d.AttemptCount/2
	if !d.TransformedAt.IsZero() {
		rows += d.Size / bytesPerRow
	}
	return rows
}

// weighedColumns are what rowsOf, and the removing of a delivery, need.
const weighedColumns = `id, endpoint_id, attempt_count, size, transformed_at, finished_at`

func weighedFields(d *domain.Delivery) []any {
	return []any{&d.ID, &d.EndpointID, &d.AttemptCount, &d.Size, millis{&d.TransformedAt}, millis{&d.FinishedAt}}
}

// Budget is the rows that a step may yet touch. The item that uses it up is still taken, so that a step always gets on.
type Budget int

// Spent reports whether the step must end.
func (b Budget) Spent() bool { return b <= 0 }

// Take returns the first of the deliveries, as many as there is room for.
func (b *Budget) Take(deliveries []domain.Delivery) []domain.Delivery {
	for i, d := range deliveries {
		if b.Spent() {
			return deliveries[:i]
		}
		*b -= Budget(rowsOf(d))
	}
	return deliveries
}

// TakeBytes counts a row of that size.
func (b *Budget) TakeBytes(n int) { *b -= Budget(RowsFor(n)) }
