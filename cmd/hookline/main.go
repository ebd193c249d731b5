// Hookline sends a company's webhooks to its customers: signed, retried and inspectable.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/hookline/hookline/internal/app"
	"github.com/hookline/hookline/internal/charset"
)

type commands struct {
	// Compose files often have a HOOKLINE_VERSION of their own, which must not count as this flag.
	PrintVersion kong.VersionFlag `name:"version" env:"-" help:"Print the version."`

	Serve    serveCommand    `cmd:"" help:"Run the service."`
	Demo     demoCommand     `cmd:"" help:"Run the service with a sample tenant, and deliver an event to a local receiver."`
	Listen   listenCommand   `cmd:"" help:"Run a local receiver that prints each request and checks its signature."`
	Import   importCommand   `cmd:"" help:"Create tenants and endpoints on a server from a JSON Lines or CSV file, or from Svix."`
	Export   exportCommand   `cmd:"" help:"Write a server's tenants and endpoints as JSON Lines or CSV."`
	Backup   backupCommand   `cmd:"" help:"Copy an embedded install, running or not, to a new folder."`
	Migrate  migrateCommand  `cmd:"" help:"Copy a stopped embedded install to PostgreSQL."`
	Temporal temporalCommand `cmd:"" help:"Run the Temporal server and its UI alone, on PostgreSQL."`
	Health   healthCommand   `cmd:"" help:"Exit with 0 if a running Hookline is ready, for a container's health check."`
	Version  versionCommand  `cmd:"" help:"Print the version."`
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal then ends the process at once.
	context.AfterFunc(ctx, stop)
	if len(os.Args) == 1 {
		os.Args = append(os.Args, "--help")
	}
	cleanSettings()
	parsed := kong.Parse(&commands{}, kong.Name("hookline"), kong.Description("Send signed, retried, inspectable webhooks."),
		kong.Vars{"version": versionLine(), "listen": "127.0.0.1:8080", "temporalUIListen": "127.0.0.1:8233"},
		kong.DefaultEnvars("HOOKLINE"), kong.BindTo(ctx, (*context.Context)(nil)), kong.ConfigureHelp(kong.HelpOptions{Compact: true}))
	if err := parsed.Run(); err != nil {
		fmt.Fprintln(os.Stderr, "hookline:", strings.Join(strings.Fields(err.Error()), " "))
		os.Exit(1)
	}
}

// cleanSettings takes off flags and variables what a file from Windows leaves on them.
// It also makes an empty variable mean the default, as compose files and unit files expect.
func cleanSettings() {
	for i, arg := range os.Args {
		if flag, value, joined := strings.Cut(arg, "="); joined && strings.HasPrefix(flag, "--") {
			arg = flag + "=" + charset.Setting(value)
		}
		os.Args[i] = charset.Setting(arg)
	}
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		name, value = charset.Setting(name), charset.Setting(value)
		if ours := strings.HasPrefix(name, "HOOKLINE_"); ours && value == "" {
			_ = os.Unsetenv(name)
		} else if ours || strings.HasPrefix(name, "PG") || strings.HasPrefix(name, "OTEL_") {
			_ = os.Setenv(name, value)
		}
	}
}

type versionCommand struct{}

func (versionCommand) Run() error {
	fmt.Println(versionLine())
	return nil
}

func versionLine() string { return "hookline " + app.Version }
