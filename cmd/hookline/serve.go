package main

import (
	"context"
	"fmt"

	"github.com/hookline/hookline/internal/app"
	"github.com/hookline/hookline/internal/datadir"
)

type serveCommand struct {
	app.Options
}

func (c serveCommand) Run(ctx context.Context) error {
	return app.Serve(ctx, c.Options, func(r app.Running) { printBanner(c.Options, r) })
}

func printBanner(o app.Options, r app.Running) {
	fmt.Printf("Hookline %s is ready.\n", app.Version)
	if o.Role == "worker" {
		printRow("Health, metrics", r.URL)
	} else {
		printRow("API, dashboard", r.URL)
	}
	printTemporal(r)
	if o.AdminKey == "" {
		printRow("Admin key", "in "+datadir.Dir(o.DataDir).Path(datadir.AdminKeyFile))
	} else {
		printRow("Admin key", "as given in --admin-key")
	}
}

func printTemporal(r app.Running) {
	printRow("Temporal UI", r.TemporalUI)
	printRow("Without a login", r.OpenTemporalUI)
	printRow("Temporal", r.TemporalAddress)
}

func printRow(label, value string) {
	if value != "" {
		fmt.Printf("  %-16s %s\n", label, value)
	}
}

type temporalCommand struct {
	app.TemporalOptions
}

func (c temporalCommand) Run(ctx context.Context) error {
	return app.ServeTemporal(ctx, c.TemporalOptions, func(r app.Running) {
		fmt.Println("Temporal is ready.")
		printTemporal(r)
	})
}
