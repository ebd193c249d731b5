package app

import (
	"cmp"
	"context"
	"fmt"

	"github.com/hookline/hookline/internal/await"
	"github.com/hookline/hookline/internal/datadir"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
)

// openEmbedded opens the data folder's store into cfg. The folder must be locked.
// It writes nothing to an existing install before the store has accepted the key.
func openEmbedded(ctx context.Context, o Options, cfg *service.Config) (*service.Service, error) {
	dir := datadir.Dir(o.DataDir)
	var err error
	if cfg.Box, err = encryptionBox(dir, o); err != nil {
		return nil, err
	}
	storedAdminKey, err := dir.ReadKey(datadir.AdminKeyFile)
	if err != nil {
		return nil, err
	}
	cfg.AdminKey = cmp.Or(o.AdminKey, storedAdminKey, seal.NewToken("hk_admin_"))
	cfg.Store = store.OpenSQLite(dir.Path(datadir.StoreFile))
	svc, err := service.Open(ctx, *cfg)
	if domain.Is(err, domain.Unavailable) {
		err = fmt.Errorf("cannot open %s: %w", dir.Path(datadir.StoreFile), domain.AsError(err).Cause)
	}
	if err == nil && o.AdminKey == "" && storedAdminKey == "" {
		err = dir.WriteKey(datadir.AdminKeyFile, cfg.AdminKey)
	}
	return svc, err
}

// encryptionBox generates a key only for a folder that holds no data yet.
func encryptionBox(dir datadir.Dir, o Options) (box seal.Box, err error) {
	key, source := o.EncryptionKey, "--encryption-key"
	if key == "" {
		source = dir.Path(datadir.EncryptionKeyFile)
		if key, err = dir.ReadKey(datadir.EncryptionKeyFile); err != nil {
			return box, err
		}
	}
	if o.PreviousEncryptionKey != "" {
		if box.Previous, err = seal.ParseKey(o.PreviousEncryptionKey); err != nil {
			return box, fmt.Errorf("--previous-encryption-key: %w", err)
		}
	}
	if key == "" {
		if dir.Has(datadir.StoreFile) {
			return box, fmt.Errorf("the encryption key is missing; restore %s, or give the original in --encryption-key", source)
		}
		key = seal.NewKey()
		if err := dir.WriteKey(datadir.EncryptionKeyFile, key); err != nil {
			return box, err
		}
	}
	if box.Current, err = seal.ParseKey(key); err != nil {
		return box, fmt.Errorf("%s: %w", source, err)
	}
	if box.Previous != nil && box.Previous.ID == box.Current.ID {
		return box, fmt.Errorf("--previous-encryption-key is the same as %s, so nothing would change; put the new key there", source)
	}
	return box, nil
}

// openShared opens the PostgreSQL store into cfg, and waits for the database as long as it takes.
func openShared(ctx context.Context, o Options, cfg *service.Config) (svc *service.Service, err error) {
	cfg.AdminKey = o.AdminKey
	if cfg.Box, err = encryptionBox("", o); err != nil {
		return nil, err
	}
	if cfg.Store, err = store.OpenPostgres(o.DatabaseURL); err != nil {
		return nil, err
	}
	err = await.Until(ctx, cfg.Log, "PostgreSQL", func() (err error) {
		if svc, err = service.Open(ctx, *cfg); domain.Is(err, domain.Unavailable) {
			return cmp.Or(domain.AsError(err).Cause, err)
		}
		return await.GiveUp(err)
	})
	return svc, err
}
