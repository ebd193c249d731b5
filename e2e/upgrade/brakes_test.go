package upgrade

import "fmt"

// brakes are triggers that make a step of background work fail, so that the kill finds it unfinished. They write
// nothing, so every row is the release's own. A fan-out and an erasure get one step, which leaves them halfway.
var brakes = []struct{ change, table, when string }{
	{"UPDATE", "chores", "OLD.kind <> 'fan-out' OR OLD.after_sequence > 0"},
	{"DELETE", "chores", "TRUE"},
	{"UPDATE", "erasures", "OLD.matched > 0"},
	{"DELETE", "signals", "TRUE"},
}

func (d database) applyBrakes() {
	refuse := "BEGIN SELECT RAISE(ABORT, 'braked'); END"
	if d.url != "" {
		d.exec("CREATE FUNCTION brake() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''braked''; END'")
		refuse = "EXECUTE FUNCTION brake()"
	}
	for i, b := range brakes {
		const create = "CREATE TRIGGER brake_%d BEFORE %s ON %s FOR EACH ROW WHEN (%s) %s"
		d.exec(fmt.Sprintf(create, i, b.change, b.table, b.when, refuse))
	}
}

func (d database) removeBrakes() {
	if d.url != "" {
		d.exec("DROP FUNCTION brake CASCADE")
		return
	}
	for i := range brakes {
		d.exec(fmt.Sprint("DROP TRIGGER brake_", i))
	}
}
