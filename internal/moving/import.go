package moving

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

// Importer brings the rows of a file into a server.
type Importer struct {
	Client *Client
	// Encoding names that of a file which is not Unicode.
	Encoding       string
	DryRun, Update bool
	// Progress gets a line every second.
	Progress io.Writer
}

// Result is what an import did or, in a dry run, would do.
type Result struct {
	// Tenants and Endpoints count the server's outcomes: created, unchanged, differs and updated.
	Tenants, Endpoints map[string]int
	// NewSecrets counts the endpoints that were created without a secret of their own.
	NewSecrets int
	// Problems are the reasons that nothing was written, and Notes tell of the lines that were passed over.
	Problems, Notes []Problem
}

// batch is the rows of one tenant. They go in one request, so that the server sees their limits and clashes.
type batch struct {
	id string
	// line is the first that gives the tenant's own fields, if any does.
	line      int
	tenant    fields
	endpoints []row
	report    report
}

type report struct {
	Tenant    outcome
	Endpoints []outcome
}

type outcome struct{ Outcome, Error string }

// Import has the server check the whole file, and writes only if it has no fault.
func (im Importer) Import(ctx context.Context, file []byte) (result Result, err error) {
	rows, problems, err := readFile(file, im.Encoding)
	if err != nil {
		return result, err
	}
	batches, clashes, repeats := group(rows)
	if err := im.send(ctx, batches, true); err != nil {
		return result, fmt.Errorf("%w; nothing was imported", err)
	}
	if result = tally(batches, slices.Concat(problems, clashes), repeats); im.DryRun || len(result.Problems) > 0 {
		return result, nil
	}
	if err := im.send(ctx, batches, false); err != nil {
		return Result{}, fmt.Errorf("%w; some tenants may be imported, and running this again does the rest", err)
	}
	return tally(batches, nil, repeats), nil
}

// group also finds the rows that disagree about their tenant, and leaves out those that repeat another.
func group(rows []row) (batches []*batch, clashes, repeats []Problem) {
	type place struct{ tenantID, name string }
	byID, firstLines := map[string]*batch{}, map[place]int{}
	for _, r := range rows {
		b := byID[r.tenantID]
		if b == nil {
			b = &batch{id: r.tenantID, line: r.line, tenant: fields{}}
			byID[b.id], batches = b, append(batches, b)
		}
		if len(b.tenant) == 0 && len(r.tenant) > 0 {
			b.line = r.line
		}
		for _, c := range columns {
			if value, at := r.tenant[c.ofTenant], (place{b.id, c.name}); value != nil && b.tenant[c.ofTenant] == nil {
				b.tenant[c.ofTenant], firstLines[at] = value, r.line
			} else if value != nil && !bytes.Equal(inOrder(value), inOrder(b.tenant[c.ofTenant])) {
				clashes = append(clashes, Problem{r.line, fmt.Errorf("line %d gives this tenant another %s; make them agree", firstLines[at], c.name)})
			}
		}
		content := ""
		for _, c := range columns {
			content += string(inOrder(r.endpoint[c.name])) + "\n"
		}
		if at := (place{b.id, content}); firstLines[at] != 0 {
			repeats = append(repeats, Problem{r.line, fmt.Errorf("it repeats line %d, and is passed over", firstLines[at])})
		} else if len(r.endpoint) > 0 {
			b.endpoints, firstLines[at] = append(b.endpoints, r), r.line
		}
	}
	return batches, clashes, repeats
}

// inOrder sorts a list of texts, and returns any other value as it is.
func inOrder(value json.RawMessage) []byte {
	var items []string
	if json.Unmarshal(value, &items) != nil {
		return value
	}
	return fmt.Appendf(nil, "%q", slices.Sorted(slices.Values(items)))
}

func (im Importer) send(ctx context.Context, batches []*batch, dryRun bool) error {
	done := &progress{log: im.Progress, verb: "Rows imported:"}
	if dryRun {
		done.verb = "Rows checked:"
	}
	for _, b := range batches {
		done.total += max(1, len(b.endpoints))
	}
	return each(ctx, batches, func(ctx context.Context, b *batch) error {
		endpoints := make([]fields, len(b.endpoints))
		for i, r := range b.endpoints {
			endpoints[i] = r.endpoint
		}
		request := map[string]any{"endpoints": endpoints, "update": im.Update, "dryRun": dryRun}
		for name, value := range b.tenant {
			request[name] = value
		}
		err := im.Client.call(ctx, http.MethodPost, tenantPath(b.id)+"/import", request, &b.report)
		if aboutRows := domain.Is(err, domain.BadRequest) || domain.Is(err, domain.TooLarge) || domain.Is(err, domain.Conflict); aboutRows && dryRun {
			b.report.Tenant.Error, err = err.Error(), nil
		} else if aboutRows {
			return fmt.Errorf("the tenant %s has changed since it was checked: %w", b.id, err)
		}
		if err == nil {
			done.add(max(1, len(b.endpoints)))
		}
		return err
	})
}

func errDiffers(what string) error {
	return fmt.Errorf("the %s exists with other settings, which stay as they are; --update changes them", what)
}

func tally(batches []*batch, problems, notes []Problem) Result {
	result := Result{Tenants: map[string]int{}, Endpoints: map[string]int{}, Problems: problems, Notes: slices.Clone(notes)}
	count := func(counts map[string]int, what string, line int, o outcome) {
		if counts[o.Outcome]++; o.Error != "" {
			result.Problems = append(result.Problems, Problem{line, errors.New(strings.ReplaceAll(o.Error, "details.supportedEventTypes", "the types that it lists"))})
		} else if o.Outcome == "differs" {
			result.Notes = append(result.Notes, Problem{line, errDiffers(what)})
		}
	}
	for _, b := range batches {
		count(result.Tenants, "tenant", b.line, b.report.Tenant)
		for i, o := range b.report.Endpoints[:min(len(b.report.Endpoints), len(b.endpoints))] {
			if count(result.Endpoints, "endpoint", b.endpoints[i].line, o); o.Outcome == "created" && b.endpoints[i].endpoint["secret"] == nil {
				result.NewSecrets++
			}
		}
	}
	for _, list := range [][]Problem{result.Problems, result.Notes} {
		slices.SortStableFunc(list, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	}
	return result
}
