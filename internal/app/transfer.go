package app

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/hookline/hookline/internal/datadir"
	"github.com/hookline/hookline/internal/rekey"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

func needInstall(dir datadir.Dir) error {
	if !dir.Has(datadir.StoreFile) {
		return fmt.Errorf("%s holds no Hookline data; name the install's folder with --data-dir", dir)
	}
	return nil
}

// Backup copies the store and the key files of an install, running or not, to a new folder. Temporal's
// files stay behind: they could not be copied at the same instant, and the sweep rebuilds what matters.
func Backup(ctx context.Context, from, to datadir.Dir) error {
	if err := needInstall(from); err != nil {
		return err
	}
	if entries, _ := os.ReadDir(string(to)); len(entries) > 0 {
		return fmt.Errorf("%s is not empty; give a new folder", to)
	}
	if err := to.Create(); err != nil {
		return err
	}
	// Under its draft name, a copy that was cut short cannot be taken for a backup.
	const draft = datadir.StoreFile + ".new"
	if err := store.Backup(ctx, from.Path(datadir.StoreFile), to.Path(draft)); err != nil {
		_ = os.Remove(to.Path(draft))
		return err
	}
	for _, name := range []string{datadir.EncryptionKeyFile, datadir.AdminKeyFile} {
		key, err := from.ReadKey(name)
		// After a change of key by flag the file is out of date, and would make the copy look complete.
		if err == nil && key != "" && (name != datadir.EncryptionKeyFile || seals(ctx, key, to.Path(draft))) {
			err = to.WriteKey(name, key)
		}
		if err != nil {
			return err
		}
	}
	return to.Commit(draft, datadir.StoreFile)
}

func seals(ctx context.Context, text, storeFile string) bool {
	key, err := seal.ParseKey(text)
	if err != nil {
		return false
	}
	s := store.OpenSQLite(storeFile)
	defer func() { _ = s.Close() }()
	return !errors.Is(rekey.New(seal.Box{Current: key}, s, nil).Check(s.Read(ctx)), rekey.ErrWrongKey)
}

// Migrate copies a stopped install's store to an unused PostgreSQL database. Credentials stay encrypted under the same key.
func Migrate(ctx context.Context, from datadir.Dir, databaseURL string) (copied []store.Copied, err error) {
	if err := needInstall(from); err != nil {
		return nil, err
	}
	unlock, err := from.Lock()
	if err != nil {
		return nil, err
	}
	defer unlock()
	target, err := store.OpenPostgres(databaseURL)
	if err != nil {
		return nil, err
	}
	source := store.OpenSQLite(from.Path(datadir.StoreFile))
	defer func() { err = errors.Join(err, source.Close(), target.Close()) }()
	for _, s := range []*store.Store{source, target} {
		if _, err := s.Version(ctx); err != nil {
			return nil, err
		}
		if err := s.Migrate(ctx); err != nil {
			return nil, err
		}
	}
	return source.CopyTo(ctx, target)
}
