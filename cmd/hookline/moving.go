package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/hookline/hookline/internal/moving"
)

// maxListed keeps a file with one fault in every row from filling the terminal.
const maxListed = 100

type serverFlags struct {
	URL string `name:"url" default:"http://127.0.0.1:8080" help:"Address of the server."`
	Key string `placeholder:"KEY" help:"The admin key, or a service key with tenants:manage and webhooks:manage."`
}

type importCommand struct {
	File string `arg:"" optional:"" help:"JSON Lines or CSV, or - for standard input."`
	serverFlags
	FromSvix  string `placeholder:"URL" help:"In place of a file, copy event types, applications and endpoints from the Svix server at this address."`
	SvixToken string `placeholder:"TOKEN" env:"HOOKLINE_SVIX_TOKEN,SVIX_AUTH_TOKEN" help:"The token for that server."`
	DryRun    bool   `help:"Check everything and say what would change."`
	Update    bool   `help:"Also change the tenants and endpoints that exist with other settings."`
	Encoding  string `placeholder:"NAME" help:"Encoding of a file that is not UTF-8 or UTF-16, such as windows-1252."`
}

func (c importCommand) Run(ctx context.Context) error {
	if c.File == "" == (c.FromSvix == "") {
		return errors.New("give either a file, or --from-svix with the address of a Svix server")
	}
	client, err := moving.NewClient(c.URL, c.Key)
	if err != nil {
		return err
	}
	importer := moving.Importer{Client: client, Encoding: c.Encoding, DryRun: c.DryRun, Update: c.Update, Progress: os.Stderr}
	if c.FromSvix != "" {
		return c.fromSvix(ctx, importer)
	}
	return c.fromFile(ctx, importer)
}

func (c importCommand) fromSvix(ctx context.Context, importer moving.Importer) error {
	source, err := moving.NewSvixClient(c.FromSvix, c.SvixToken)
	if err != nil {
		return err
	}
	result, err := importer.FromSvix(ctx, source)
	if err != nil {
		return err
	}
	// Each is something to do before the switch, so none is left out.
	for _, note := range result.Notes {
		fmt.Fprintln(os.Stderr, note)
	}
	for _, refusal := range result.Refused {
		fmt.Fprintln(os.Stderr, "left out:", refusal)
	}
	if c.DryRun {
		fmt.Println("Nothing was written, and an import would give:")
	}
	printCounts("Event types", result.EventTypes)
	printCounts("Tenants", result.Tenants)
	printCounts("Endpoints", result.Endpoints)
	if len(result.Refused) > 0 {
		return fmt.Errorf("%d left out, for the reasons above; fix those and run this again", len(result.Refused))
	}
	return nil
}

func (c importCommand) fromFile(ctx context.Context, importer moving.Importer) (err error) {
	var file []byte
	if c.File == "-" {
		file, err = io.ReadAll(os.Stdin)
	} else {
		file, err = os.ReadFile(c.File)
	}
	if err != nil {
		return err
	}
	result, err := importer.Import(ctx, file)
	if err != nil {
		return err
	}
	if printProblems(result.Problems); len(result.Problems) > 0 {
		return errors.New("nothing was imported; fix those lines and run this again")
	}
	printProblems(result.Notes)
	if c.DryRun {
		fmt.Println("The file has no faults. Nothing was written, and an import would give:")
	}
	printCounts("Tenants", result.Tenants)
	printCounts("Endpoints", result.Endpoints)
	if result.NewSecrets > 0 {
		printRow("New secrets", fmt.Sprintf("%d, for the rows without one. hookline export --secrets lists them", result.NewSecrets))
	}
	return nil
}

func printProblems(problems []moving.Problem) {
	for _, p := range problems[:min(len(problems), maxListed)] {
		fmt.Fprintln(os.Stderr, p)
	}
	if more := len(problems) - maxListed; more > 0 {
		fmt.Fprintf(os.Stderr, "and %d more\n", more)
	}
}

func printCounts(label string, counts map[string]int) {
	line := fmt.Sprintf("%d created, %d unchanged", counts["created"], counts["unchanged"])
	if counts["differs"] > 0 {
		line += fmt.Sprintf(", %d left with other settings", counts["differs"])
	}
	if counts["updated"] > 0 {
		line += fmt.Sprintf(", %d updated", counts["updated"])
	}
	printRow(label, line)
}

type exportCommand struct {
	File string `arg:"" optional:"" help:"File to write. Standard output if left out."`
	serverFlags
	Format  string   `enum:"jsonl,csv," default:"" help:"jsonl or csv. By default, csv for a file that ends in .csv, and otherwise jsonl."`
	Tenant  []string `placeholder:"ID" help:"Export only this tenant. Repeatable."`
	Secrets bool     `help:"Add signing secrets, header values and passwords. Needs the admin key or the scope admin."`
}

func (c exportCommand) Run(ctx context.Context) error {
	client, err := moving.NewClient(c.URL, c.Key)
	if err != nil {
		return err
	}
	asCSV := c.Format == "csv" || c.Format == "" && strings.EqualFold(filepath.Ext(c.File), ".csv")
	file, err := moving.Exporter{Client: client, Tenants: c.Tenant, Secrets: c.Secrets, CSV: asCSV, Progress: os.Stderr}.Export(ctx)
	if err != nil {
		return err
	}
	if c.File == "" || c.File == "-" {
		_, err = os.Stdout.Write(file)
		return err
	}
	// A file that exists would keep its mode, which may let others read the secrets.
	if info, err := os.Stat(c.File); err == nil && info.Mode().IsRegular() && c.Secrets {
		if err := os.Chmod(c.File, 0o600); err != nil {
			return err
		}
	}
	return os.WriteFile(c.File, file, 0o600)
}
