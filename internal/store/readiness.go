package store

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/postgres"
)

const (
	pingTimeout  = 2 * time.Second
	probeSetting = "write-probe"
)

// Ping reports whether the database can be read and written.
//
// It writes only after some write has failed, since a full disk or a lost synchronous standby shows in no other way.
func (s *Store) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	result := make(chan error, 1)
	// A write is seen through whatever its caller does.
	go func() { result <- s.probe(ctx) }()
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
		return unavailable(ctx.Err())
	}
}

func (s *Store) probe(ctx context.Context) error {
	if s.writeFailed.Load() {
		err := s.Write(ctx, probeSetting, func(tx *Tx) error {
			_, err := tx.ChangeSetting(probeSetting, rand.Text())
			return err
		})
		s.writeFailed.Store(err != nil)
		return err
	}
	if s.postgres == nil {
		return unavailable(s.reader.PingContext(ctx))
	}
	readOnly, err := s.Read(ctx).texts(`SHOW transaction_read_only`)
	if err == nil && readOnly[0] == "on" {
		return unavailable(postgres.ErrReadOnly)
	}
	return err
}

func (s *Store) write(pending change) error {
	err := s.writes.write(pending)
	if domain.Is(err, domain.Unavailable) && pending.ctx.Err() == nil {
		s.writeFailed.Store(true)
	}
	return err
}
