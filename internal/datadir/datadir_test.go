package datadir

import (
	"io/fs"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheFolderAndItsKeysArePrivate(t *testing.T) {
	dir := Dir(t.TempDir())
	require.NoError(t, os.Chmod(string(dir), 0o755))
	require.NoError(t, dir.Create())
	require.NoError(t, dir.WriteKey(AdminKeyFile, "key"))
	for path, want := range map[string]fs.FileMode{string(dir): 0o700, dir.Path(AdminKeyFile): 0o600} {
		info, err := os.Stat(path)
		require.NoError(t, err)
		require.Equal(t, want, info.Mode().Perm(), path)
	}
}

func TestAKeyIsReadAsAnEditorSavedIt(t *testing.T) {
	dir := Dir(t.TempDir())
	key, err := dir.ReadKey(AdminKeyFile)
	require.NoError(t, err)
	require.Empty(t, key)
	require.NoError(t, os.WriteFile(dir.Path(AdminKeyFile), []byte("\uFEFFkey\r\n"), 0o600))
	key, err = dir.ReadKey(AdminKeyFile)
	require.NoError(t, err)
	require.Equal(t, "key", key)
}

func TestOneHolderOfTheLockAtATime(t *testing.T) {
	dir := Dir(t.TempDir())
	unlock, err := dir.Lock()
	require.NoError(t, err)
	_, err = dir.Lock()
	require.ErrorContains(t, err, "another Hookline")
	unlock()
	unlock, err = dir.Lock()
	require.NoError(t, err)
	unlock()
}
