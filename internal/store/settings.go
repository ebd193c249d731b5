package store

// Setting returns a stored value, or "" if there is none.
func (q *Queries) Setting(name string) (string, error) {
	found, err := q.texts(`SELECT value FROM settings WHERE name = ?`, name)
	if len(found) == 0 {
		return "", err
	}
	return found[0], nil
}

// InitSetting stores a value unless one is there already.
func (tx *Tx) InitSetting(name, value string) error {
	return tx.exec(`INSERT INTO settings (name, value) VALUES (?, ?) ON CONFLICT DO NOTHING`, name, value)
}

// ChangeSetting stores a value and reports whether that changed anything.
func (tx *Tx) ChangeSetting(name, value string) (bool, error) {
	n, err := tx.affect(`INSERT INTO settings (name, value) VALUES (?, ?)
		ON CONFLICT (name) DO UPDATE SET value = excluded.value WHERE settings.value <> excluded.value`, name, value)
	return n > 0, err
}

// HoldSetting is Setting, but keeps the value from changing until the commit. Other transactions may hold it too.
func (tx *Tx) HoldSetting(name string) (string, error) {
	sharing := ""
	if tx.postgres {
		sharing = " FOR SHARE"
	}
	return one(&tx.Queries, name, single[string], `SELECT value FROM settings WHERE name = ?`+sharing, name)
}

// SwapSetting replaces a value if it is still the one given, and reports whether it was.
func (tx *Tx) SwapSetting(name, from, to string) (bool, error) {
	n, err := tx.affect(`UPDATE settings SET value = ? WHERE name = ? AND value = ?`, to, name, from)
	return n > 0, err
}
