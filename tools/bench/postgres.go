package main

import (
	"errors"
	"runtime"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/hookline/hookline/internal/rig"
)

// postgres measures PostgreSQL with its stock settings, "hookline temporal" and one "hookline serve", all on this machine.
func (b *bench) postgres() error {
	pg, err := rig.StartPostgres()
	if errors.Is(err, rig.ErrNoPostgres) {
		b.add("PostgreSQL", goal{}, "skipped: not installed")
		return nil
	} else if err != nil {
		return err
	}
	b.atEnd(pg.Remove)
	server, err := b.newServer("--database-url", pg.URL, "--encryption-key", rig.EncryptionKey)
	if err != nil {
		return err
	}
	server.Args = append(server.Args, "--temporal-address", server.TemporalAddress)
	temporal, err := rig.Launch(nil, b.binary, "temporal", "--database-url", pg.URL, "--temporal-listen", server.TemporalAddress, "--temporal-ui-listen", "127.0.0.1:0")
	if err != nil {
		return err
	}
	b.atEnd(temporal.Kill)
	in, err := b.startServer(server, plainEndpoints, "/")
	if err != nil {
		return err
	}
	samples, err := in.latencies(200, idleGap)
	if err != nil {
		return err
	}
	b.add("PostgreSQL: idle latency, p50 / p99", goal{}, "%.1f / %.1f ms", percentile(samples, 50), percentile(samples, 99))
	if err := in.sustainPostgres(pg, temporal); err != nil {
		return err
	}
	accepted, delivered, err := in.flood(1, 2*time.Second)
	if err == nil {
		b.add("PostgreSQL: events accepted singly", goal{}, "%.0f a second, while delivering %.0f", accepted, delivered)
	}
	return err
}

func (in *install) sustainPostgres(pg *rig.Postgres, temporal *rig.Process) error {
	oursBefore, temporalBefore, err := in.databaseSizes(pg)
	cpuBefore, cpuErr := cpuTime(temporal.PID())
	if err = errors.Join(err, cpuErr); err != nil {
		return err
	}
	before := in.accepted.Load()
	rate, cost, err := in.sustain(plainLead)
	if err != nil {
		return err
	}
	n := float64(in.accepted.Load() - before)
	cpu, cpuErr := cpuTime(temporal.PID())
	ours, temporals, err := in.databaseSizes(pg)
	in.add("PostgreSQL: deliveries, sustained", goal{}, "%.0f a second", rate)
	in.add("PostgreSQL: CPU per delivery", goal{}, "Hookline %.1f ms, Temporal %.1f ms, of the machine's %.1f ms",
		cost.Seconds()*1000, (cpu-cpuBefore).Seconds()*1000/n, float64(runtime.NumCPU())*1000/rate)
	in.add("PostgreSQL: disk per delivery", goal{}, "Hookline %.1f KB, Temporal %.1f KB", (ours-oursBefore)/n/1000, (temporals-temporalBefore)/n/1000)
	return errors.Join(cpuErr, err)
}

func (in *install) databaseSizes(pg *rig.Postgres) (ours, temporals float64, err error) {
	conn, err := pgx.Connect(in.ctx, pg.URL)
	if err != nil {
		return 0, 0, err
	}
	err = conn.QueryRow(in.ctx, `SELECT pg_database_size(current_database())::float8,
		(SELECT sum(pg_database_size(datname)) FROM pg_database WHERE datname LIKE '%temporal%')::float8`).Scan(&ours, &temporals)
	return ours, temporals, errors.Join(err, conn.Close(in.ctx))
}
