package main

import (
	"errors"
	"runtime"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/hookline/hookline/internal/rig"
)

// distance is what the link to a distant PostgreSQL adds to each round trip.
const distance = time.Millisecond

// cluster is PostgreSQL with its stock settings, "hookline temporal" and one "hookline serve", all on this machine.
type cluster struct {
	*install
	postgres *rig.Postgres
	engine   *rig.Process
	// link is set where Hookline's own database is distant. Temporal's never are.
	link *rig.Link
}

func (b *bench) startCluster(m mode, endpoints int, distant bool, args ...string) (c cluster, err error) {
	if c.postgres, err = rig.StartPostgres(); err != nil {
		return c, err
	}
	b.atEnd(c.postgres.Remove)
	url := c.postgres.URL
	if distant {
		if c.link, err = rig.NewLink(url, distance); err != nil {
			return c, err
		}
		b.atEnd(c.link.Close)
		url = c.link.URL
	}
	server, err := b.newServer(m, args...)
	if err != nil {
		return c, err
	}
	if c.engine, err = server.UsePostgres(url, c.postgres.URL); err != nil {
		return c, err
	}
	b.atEnd(c.engine.Kill)
	c.install, err = b.startServer(server, m, endpoints, "/")
	return c, err
}

func (b *bench) postgres(m mode) error {
	c, err := b.startCluster(m, plainEndpoints, false)
	if err != nil {
		return err
	}
	name := "PostgreSQL, " + m.name + ": "
	samples, err := c.latencies(200, idleGap)
	if err != nil {
		return err
	}
	b.add(name+"idle latency, p50 / p99", goal{}, "%.1f / %.1f ms", percentile(samples, 50), percentile(samples, 99))

	oursBefore, temporalBefore, err := c.databaseSizes()
	cpuBefore, cpuErr := cpuTime(c.engine.PID())
	if err = errors.Join(err, cpuErr); err != nil {
		return err
	}
	before := c.accepted.Load()
	rate, cost, err := c.sustain(m.lead)
	if err != nil {
		return err
	}
	n := float64(c.accepted.Load() - before)
	cpu, cpuErr := cpuTime(c.engine.PID())
	ours, temporals, err := c.databaseSizes()
	b.addShare(name+"delivered", rate, m.postgresShare)
	b.add(name+"CPU per delivery", goal{}, "Hookline %.2f ms, Temporal %.2f ms, of the machine's %.2f ms",
		cost.Seconds()*1000, (cpu-cpuBefore).Seconds()*1000/n, float64(runtime.NumCPU())*1000/rate)
	b.add(name+"disk per delivery", goal{}, "Hookline %.1f KB, Temporal %.1f KB", (ours-oursBefore)/n/1000, (temporals-temporalBefore)/n/1000)
	return errors.Join(cpuErr, err)
}

func (c cluster) databaseSizes() (ours, temporals float64, err error) {
	conn, err := pgx.Connect(c.ctx, c.postgres.URL)
	if err != nil {
		return 0, 0, err
	}
	err = conn.QueryRow(c.ctx, `SELECT pg_database_size(current_database())::float8,
		(SELECT sum(pg_database_size(datname)) FROM pg_database WHERE datname LIKE '%temporal%')::float8`).Scan(&ours, &temporals)
	return ours, temporals, errors.Join(err, conn.Close(c.ctx))
}

// distant has one tenant and one endpoint, whose rows every transaction locks, with the database a millisecond away.
func (b *bench) distant(m mode) error {
	c, err := b.startCluster(m, 1, true)
	if err != nil {
		return err
	}
	name := "PostgreSQL 1 ms away, " + m.name + ": "
	before := c.link.Trips()
	rate, _, err := c.sustain(m.lead)
	if err != nil {
		return err
	}
	trips := float64(c.link.Trips()-before) / float64(c.accepted.Load())
	b.add(name+"delivered", atLeast(rate, m.distantRate, ""), "%.0f a second", rate)
	b.add(name+"round trips an event", atMost(trips, m.distantTrips, ""), "%.1f", trips)
	accepted, delivered, err := c.flood(1, 3*time.Second)
	if err == nil {
		b.add(name+"accepted singly", atLeast(accepted, 800, ""), "%.0f a second, while delivering %.0f", accepted, delivered)
	}
	return err
}
