package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/hookline/hookline/internal/sqlite"
)

const (
	// scrubSetting changes with each request for a scrub, and is empty when none is due. It outlasts a crash.
	scrubSetting = "scrub-due"
	scrubPoll    = time.Second
	// scrubRest is how many times its own length passes after a scrub, so that a stream of erasures cannot keep one running.
	scrubRest    = 3
	pagesPerRead = 256
	// checkpointPatience is how long writes may wait for readers to leave the log, in milliseconds.
	checkpointPatience = 200
)

// RequestScrub asks for what this transaction drops to leave SQLite's files. PostgreSQL's files are not ours to change.
func (tx *Tx) RequestScrub() error {
	if tx.postgres {
		return nil
	}
	_, err := tx.ChangeSetting(scrubSetting, rand.Text())
	return err
}

// KeepScrubbed does each scrub that is requested until ctx ends, and then any that is still due.
func (s *Store) KeepScrubbed(ctx context.Context, log *slog.Logger) {
	// A scrub has no way to resume, so one that has begun is seen through.
	lasting := context.WithoutCancel(ctx)
	for running, failing := s.postgres == nil, false; running; {
		began := time.Now()
		running = ctx.Err() == nil
		scrubbed, err := s.Scrub(lasting)
		if scrubbed {
			log.Info("erased data has left the files", "durationMs", time.Since(began).Milliseconds())
		} else if err != nil && (!failing || !running) {
			log.Warn("erased data is still in the files; the scrub is tried again", "error", err)
		}
		failing = err != nil
		sleep(ctx, max(scrubPoll, scrubRest*time.Since(began)))
	}
}

// Scrub zeroes the unused parts of a SQLite file and empties its log, if that is due. Writes go on meanwhile.
func (s *Store) Scrub(ctx context.Context) (scrubbed bool, err error) {
	q := s.Read(ctx)
	request, err := q.Setting(scrubSetting)
	if request == "" {
		return false, err
	}
	// Pages that are added later never held what has been erased by now.
	pages, err := q.count(`PRAGMA page_count`)
	// The first page has the file's own header, and only the schema after it.
	for first := int64(2); first <= pages && err == nil; first += pagesPerRead {
		err = s.scrubPages(ctx, first, min(first+pagesPerRead-1, pages))
	}
	if err == nil {
		err = s.emptyLog(ctx)
	}
	if err == nil {
		err = s.Write(ctx, scrubSetting, func(tx *Tx) error {
			_, err := tx.SwapSetting(scrubSetting, request, "")
			return err
		})
	}
	return err == nil, err
}

type page struct {
	number  int64
	content []byte
}

func pageFields(p *page) []any { return []any{&p.number, &p.content} }

// scrubPages leaves the looking to a reader, since few pages need the writer.
func (s *Store) scrubPages(ctx context.Context, first, last int64) error {
	var stale []int64
	err := fetch(s.Read(ctx), pageFields, func(p page) {
		if sqlite.ZeroUnused(p.content) {
			stale = append(stale, p.number)
		}
	}, `WITH RECURSIVE numbers(n) AS (SELECT ? UNION ALL SELECT n + 1 FROM numbers WHERE n < ?)
		SELECT pgno, data FROM numbers CROSS JOIN sqlite_dbpage ON pgno = n`, first, last)
	if err != nil || len(stale) == 0 {
		return err
	}
	return s.WriteBulk(ctx, scrubSetting, func(tx *Tx) error {
		if pages, err := tx.count(`PRAGMA page_count`); err != nil || pages > sqlite.MaxTellablePages {
			return cmp.Or(err, errors.New("a file of over 128 GiB cannot be scrubbed in place; restore a backup of it, or move to PostgreSQL"))
		}
		for _, number := range stale {
			p, err := one(&tx.Queries, "page", pageFields, `SELECT pgno, data FROM sqlite_dbpage WHERE pgno = ?`, number)
			if err == nil && sqlite.ZeroUnused(p.content) {
				err = tx.exec(`UPDATE sqlite_dbpage SET data = ? WHERE pgno = ?`, p.content, number)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// emptyLog drops the earlier versions of pages that the write-ahead log still holds.
func (s *Store) emptyLog(ctx context.Context) (err error) {
	conn, err := s.writer.Conn(ctx)
	if err != nil {
		return err
	}
	setPatience := func(milliseconds int) error {
		_, err := conn.ExecContext(ctx, fmt.Sprint("PRAGMA busy_timeout = ", milliseconds))
		return err
	}
	defer func() { err = errors.Join(err, setPatience(sqlite.BusyTimeout), conn.Close()) }()
	var busy, logged, copied int
	if err := cmp.Or(setPatience(checkpointPatience), conn.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &logged, &copied)); err != nil || busy == 0 {
		return err
	}
	return errors.New("a long read, such as a backup, keeps the write-ahead log in use")
}
