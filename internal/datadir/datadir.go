// Package datadir looks after the data folder of an embedded install: its lock and its key files.
package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"

	"github.com/hookline/hookline/internal/charset"
)

// The files of a data folder, beside Temporal's.
const (
	StoreFile         = "hookline.db"
	AdminKeyFile      = "admin.key"
	EncryptionKeyFile = "encryption.key"
	lockFile          = "lock"
)

// Dir is the path of a data folder.
type Dir string

// Path returns the path of a file in the folder.
func (d Dir) Path(name string) string { return filepath.Join(string(d), name) }

// Create makes the folder if need be, and closes it to other users.
func (d Dir) Create() error {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return err
	}
	// A mounted volume may belong to someone else, which is no reason not to start.
	if err := os.Chmod(string(d), 0o700); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// Lock keeps other processes out of the folder until unlock is called or this one ends.
func (d Dir) Lock() (unlock func(), err error) {
	lock := flock.New(d.Path(lockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("cannot use the data folder (%w); choose another with --data-dir", err)
	}
	if !locked {
		return nil, fmt.Errorf("another Hookline is using the data folder %s; stop it, or choose another with --data-dir", d)
	}
	return func() { _ = lock.Unlock() }, nil
}

// Has reports whether a file exists.
func (d Dir) Has(name string) bool {
	_, err := os.Stat(d.Path(name))
	return err == nil
}

// ReadKey returns the key in a file, as any editor may have saved it, or "" if there is no such file.
func (d Dir) ReadKey(name string) (string, error) {
	text, err := os.ReadFile(d.Path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return strings.TrimSpace(string(charset.Decode(text))), err
}

// WriteKey stores a key durably and whole: data that outlived its key would be lost.
func (d Dir) WriteKey(name, key string) error {
	if err := os.WriteFile(d.Path(name+".new"), []byte(key+"\n"), 0o600); err != nil {
		return err
	}
	return d.Commit(name+".new", name)
}

// Commit syncs a finished file and gives it its real name.
func (d Dir) Commit(draft, name string) error {
	if err := syncPath(d.Path(draft), os.O_RDWR); err != nil {
		return err
	}
	if err := os.Rename(d.Path(draft), d.Path(name)); err != nil {
		return err
	}
	_ = syncPath(string(d), os.O_RDONLY) // Not every system can sync a folder.
	return nil
}

func syncPath(path string, mode int) error {
	f, err := os.OpenFile(path, mode, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
