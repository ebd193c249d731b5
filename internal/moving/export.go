package moving

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
)

// Exporter writes a server's tenants and endpoints as a file that an Importer takes.
type Exporter struct {
	Client *Client
	// Tenants are the IDs to export, or empty for all.
	Tenants      []string
	Secrets, CSV bool
	Progress     io.Writer
}

// Export returns the whole file, so that a failure leaves no part of one that could pass for all.
func (ex Exporter) Export(ctx context.Context) (file []byte, err error) {
	ids := domain.Unique(ex.Tenants)
	if len(ids) == 0 {
		if ids, err = ex.allTenants(ctx); err != nil {
			return nil, err
		}
	}
	var mu sync.Mutex
	byTenant, done := map[string][]row{}, &progress{log: ex.Progress, verb: "Tenants exported:", total: len(ids)}
	err = each(ctx, ids, func(ctx context.Context, id string) error {
		rows, err := ex.rowsOf(ctx, id)
		// One that was deleted since the listing has nothing to export.
		if err != nil && (len(ex.Tenants) > 0 || !domain.Is(err, domain.NotFound)) {
			return fmt.Errorf("exporting %s: %w", id, err)
		}
		done.add(1)
		mu.Lock()
		defer mu.Unlock()
		byTenant[id] = rows
		return nil
	})
	var rows []row
	for _, id := range ids {
		rows = append(rows, byTenant[id]...)
	}
	if ex.CSV {
		return writeCSV(rows, ex.Secrets), err
	}
	return writeJSONLines(rows), err
}

// allTenants lists the oldest first, so that an import creates them in about the same order.
func (ex Exporter) allTenants(ctx context.Context) (ids []string, err error) {
	tenants, err := listOurs[struct{ ID string }](ctx, ex.Client, "/api/v1/tenants")
	for _, t := range slices.Backward(tenants) {
		ids = append(ids, t.ID)
	}
	return ids, err
}

func (ex Exporter) rowsOf(ctx context.Context, id string) (rows []row, err error) {
	var tenant fields
	var endpoints []fields
	if err := ex.Client.call(ctx, http.MethodGet, fmt.Sprintf("%s/export?secrets=%t", tenantPath(id), ex.Secrets), nil, &tenant); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(tenant["endpoints"], &endpoints); err != nil {
		return nil, err
	}
	// Every server has the reserved tenant already.
	if len(endpoints) == 0 && (id != domain.SystemTenant || tenant["contacts"] != nil) {
		endpoints = []fields{nil}
	}
	for _, endpoint := range endpoints {
		rows = append(rows, row{tenantID: id, tenant: tenant, endpoint: endpoint})
	}
	return rows, nil
}

func writeJSONLines(rows []row) (file []byte) {
	for _, r := range rows {
		values := r.values()
		file = append(file, '{')
		for _, c := range columns {
			if value := values[c.name]; value != nil {
				file = fmt.Appendf(file, "%q:%s,", c.name, value)
			}
		}
		file = append(payload.Close(file, '}'), '\n')
	}
	return file
}

func writeCSV(rows []row, secrets bool) []byte {
	// Without the mark, Excel reads the file in the system's code page.
	file := bytes.NewBufferString("\uFEFF")
	w := csv.NewWriter(file)
	w.UseCRLF = true
	write := func(cell func(column) string) {
		var cells []string
		for _, c := range columns {
			if secrets || c.name != "secret" {
				cells = append(cells, guard(cell(c)))
			}
		}
		_ = w.Write(cells) // A buffer takes all.
	}
	write(func(c column) string { return c.name })
	for _, r := range rows {
		values := r.values()
		write(func(c column) string { return c.write(values[c.name]) })
	}
	w.Flush()
	return file.Bytes()
}
