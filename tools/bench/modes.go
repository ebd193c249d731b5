package main

// mode is a value of --first-attempt, with its targets.
type mode struct {
	name string
	// lead keeps every endpoint's queue from running dry, and the drain at the end short.
	lead int64
	// sqliteShare and postgresShare are the n of "1/n of bare", or zero for no target.
	sqliteShare, postgresShare float64
	idleMillis                 float64
	distantRate, distantTrips  float64
}

var (
	byWorkflow = mode{name: "workflow", lead: 256, sqliteShare: 85, idleMillis: 8, distantRate: 120, distantTrips: 6}
	direct     = mode{name: "direct", lead: 1024, sqliteShare: 10, postgresShare: 22, idleMillis: 3.4, distantRate: 500, distantTrips: 3}
)

func (m mode) of(run func(*bench, mode) error) func(*bench) error {
	return func(b *bench) error { return run(b, m) }
}
