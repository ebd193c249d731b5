// Package rekey knows which encryption key seals, and carries out a change of key while Hookline runs.
//
// The store holds a check value that only the sealing key opens, and every transaction that seals holds it still. A change has three steps:
//
//  1. Processes start with the new key, and the old one as the previous. They go on sealing with the old one, which all can open.
//  2. Once every live process has the new key, one transaction makes it the sealing key, and keeps the old check value.
//  3. All that the old key sealed is sealed anew. The old check value is then dropped, and the old key is needed no more.
//
// Each step can be done again, so a process may be killed at any point.
package rekey

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"log/slog"
	"os"
	"sync/atomic"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

const (
	sealingCheck = "key-check"
	// previousCheck is empty except between steps 2 and 3.
	previousCheck = "previous-key-check"
)

var (
	// ErrWrongKey means that the data was encrypted with another key.
	ErrWrongKey = errors.New("the encryption key is not the one that this data was written with; give the original in --encryption-key " +
		"or, to change to a new key, in --previous-encryption-key")
	errUnfinished = errors.New("a change of the encryption key has not finished; give the key before it in --previous-encryption-key")
)

// Keys are a process's encryption keys for one store.
type Keys struct {
	seal.Box
	store *store.Store
	jobs  *jobs.Runner
	log   *slog.Logger
	self  store.Process
	// outdated is set once the store seals with a key that the process lacks.
	outdated atomic.Bool
}

// New does not touch the store.
func New(box seal.Box, s *store.Store, log *slog.Logger) *Keys {
	host, _ := os.Hostname() // It only helps the operator to find the process.
	id, _ := domain.NewID()
	return &Keys{Box: box, store: s, log: log, self: store.Process{ID: id, Host: host, KeyID: box.Current.ID}}
}

// checkOf returns a value that only the key opens. No two are alike.
func checkOf(key *seal.Key) string { return hex.EncodeToString(key.Seal(sealingCheck, nil)) }

// opener returns nil if neither key opens a check value.
func (k *Keys) opener(check string) *seal.Key {
	sealed, _ := hex.DecodeString(check) // Damaged text fails to open just as well.
	for _, key := range []*seal.Key{k.Current, k.Previous} {
		if key != nil {
			if _, err := key.Open(sealingCheck, sealed); err == nil {
				return key
			}
		}
	}
	return nil
}

// checks are the store's two check values.
type checks struct{ sealing, previous string }

// readChecks reads the sealing one first, so that a change between the two queries cannot look finished.
func readChecks(q *store.Queries) (c checks, err error) {
	if c.sealing, err = q.Setting(sealingCheck); err == nil {
		c.previous, err = q.Setting(previousCheck)
	}
	return c, err
}

// Check refuses a store that holds anything which the keys cannot open. It works before the migrations, and writes nothing.
func (k *Keys) Check(q *store.Queries) error {
	c, err := readChecks(q)
	switch {
	case c.sealing != "" && k.opener(c.sealing) == nil:
		return ErrWrongKey
	case c.previous != "" && k.opener(c.previous) == nil:
		return errUnfinished
	}
	return err
}

// Seed gives a new store its sealing key.
func (k *Keys) Seed(tx *store.Tx) error { return tx.InitSetting(sealingCheck, checkOf(k.Current)) }

// Sealing returns the key with which a transaction must seal. It stays that until the commit, so a process that has missed a change cannot undo it.
func (k *Keys) Sealing(tx *store.Tx) (*seal.Key, error) {
	check, err := tx.HoldSetting(sealingCheck)
	if err != nil {
		return nil, err
	}
	if key := k.opener(check); key != nil {
		return key, nil
	}
	return nil, errOutdated
}

var errOutdated = domain.Errorf(domain.Unavailable, "the encryption key has changed; the operator must restart this process with the new one")

// Ready refuses a process that has missed a change of key.
func (k *Keys) Ready() error {
	if k.outdated.Load() {
		return errOutdated
	}
	return nil
}

// Status is how far a change of key has come.
type Status struct {
	// Waiting holds the hosts of the processes whose current key is not that of this one.
	Waiting   []string
	Resealing bool
	// PreviousNeeded is false once nothing is sealed with another key than this process's current one, and every process has that.
	PreviousNeeded bool
	// PreviousGiven says that this process was started with two keys.
	PreviousGiven bool
}

// Status gives the same verdict in every process that has the same keys.
func (k *Keys) Status(ctx context.Context) (s Status, err error) {
	q := k.store.Read(ctx)
	c, checksErr := readChecks(q)
	s.Waiting, err = k.others(q)
	s.Resealing, s.PreviousGiven = c.previous != "", k.Previous != nil
	s.PreviousNeeded = s.Resealing || len(s.Waiting) > 0 || k.opener(c.sealing) != k.Current
	return s, cmp.Or(checksErr, err)
}

// others lists the hosts of the live processes whose current key is not ours.
func (k *Keys) others(q *store.Queries) (hosts []string, err error) {
	if !k.store.Shared() {
		return nil, nil
	}
	processes, err := q.Processes(time.Now().Add(-store.ProcessLapse))
	for _, p := range processes {
		if p.KeyID != k.self.KeyID {
			hosts = append(hosts, p.Host)
		}
	}
	return hosts, err
}
