package main

import (
	"context"
	"fmt"

	"github.com/hookline/hookline/internal/app"
	"github.com/hookline/hookline/internal/datadir"
)

type backupCommand struct {
	Dir     datadir.Dir `arg:"" help:"A new or empty folder."`
	DataDir datadir.Dir `default:"./hookline-data" help:"Folder of the install."`
}

func (c backupCommand) Run(ctx context.Context) error {
	if err := app.Backup(ctx, c.DataDir, c.Dir); err != nil {
		return err
	}
	fmt.Printf("Backed up. To restore, run: hookline serve --data-dir %s\n", c.Dir)
	if c.Dir.Has(datadir.EncryptionKeyFile) {
		fmt.Println("The copy holds the encryption key, so keep it as private as the original.")
	} else {
		fmt.Println("The copy does not hold the encryption key, and cannot be restored without it.")
	}
	return nil
}

type migrateCommand struct {
	DataDir     datadir.Dir `default:"./hookline-data" help:"Folder of the install, which must be stopped."`
	DatabaseURL string      `name:"database-url" required:"" placeholder:"URL" help:"An unused PostgreSQL database."`
}

func (c migrateCommand) Run(ctx context.Context) error {
	copied, err := app.Migrate(ctx, c.DataDir, c.DatabaseURL)
	if err != nil {
		return err
	}
	fmt.Println("Copied to PostgreSQL:")
	for _, table := range copied {
		printRow(table.Table, fmt.Sprint(table.Rows))
	}
	fmt.Printf("Start the cluster with the same --encryption-key (a generated one that you have not changed is in %s).\n", c.DataDir.Path(datadir.EncryptionKeyFile))
	fmt.Println("Do not start the embedded install again: both would send the pending deliveries.")
	return nil
}
