package store

import "github.com/hookline/hookline/internal/domain"

const sessionColumns = `link, tenant_uid, key_id, read_only, expires_at, embed, theme, return_url, user_name, link_hash`

func sessionFields(s *domain.Session) []any {
	return []any{flag{&s.Link}, &s.TenantUID, &s.KeyID, flag{&s.ReadOnly}, millis{&s.ExpiresAt}, flag{&s.Embed}, &s.Theme, &s.ReturnURL, &s.User, &s.LinkHash}
}

// Session finds a session, which may have expired.
func (q *Queries) Session(hash string) (domain.Session, error) {
	return one(q, "session", sessionFields, `SELECT `+sessionColumns+` FROM sessions WHERE hash = ?`, hash)
}

// AddSession stores a session under the hash of its token.
func (tx *Tx) AddSession(s domain.Session, hash string) error {
	return tx.exec(insertInto("sessions", sessionColumns+", hash"), append(sessionFields(&s), hash)...)
}

// DeleteSession ends a session.
func (tx *Tx) DeleteSession(hash string) error {
	return tx.exec(`DELETE FROM sessions WHERE hash = ?`, hash)
}

// DeleteLink ends a link and the sessions that it began.
func (tx *Tx) DeleteLink(hash string) error {
	return tx.exec(`DELETE FROM sessions WHERE hash = ? OR link_hash = ?`, hash, hash)
}
