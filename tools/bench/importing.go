package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"time"
)

const (
	importedEndpoints = 10_000
	importWithin      = 60
)

// importing times hookline import in its slowest case, where each endpoint has a tenant, and so a transaction, of its own.
func (b *bench) importing() error {
	embedded, err := b.start(byWorkflow, 0, "/")
	if err == nil {
		err = embedded.timeImport("SQLite")
	}
	if err != nil {
		return err
	}
	shared, err := b.startCluster(byWorkflow, 0, false)
	if err != nil {
		return err
	}
	return shared.timeImport("PostgreSQL")
}

func (in *install) timeImport(database string) error {
	file := []byte("tenant,url,eventTypes\n")
	for i := range importedEndpoints {
		file = fmt.Appendf(file, "customer-%d,%s/%[1]d,*\n", i, in.receiver.url)
	}
	command := exec.CommandContext(in.ctx, in.binary, "import", "-", "--url", in.server.URL, "--key", in.server.Key)
	command.Stdin = bytes.NewReader(file)
	began := time.Now()
	output, err := command.CombinedOutput()
	seconds := time.Since(began).Seconds()
	if err != nil || bytes.Count(output, fmt.Appendf(nil, " %d created", importedEndpoints)) != 2 {
		return fmt.Errorf("the import did not create every tenant and endpoint: %s", output)
	}
	in.add("Importing 10,000 endpoints of as many tenants into "+database, atMost(seconds, importWithin, " s"), "%.1f s", seconds)
	return nil
}
