package egress

import (
	"crypto/tls"

	"github.com/hookline/hookline/internal/cache"
)

// sessionBytes holds about a thousand sessions of the usual size.
const sessionBytes = 24 << 20

// sessionStore holds the TLS sessions of all identities. Each has a ticket and certificates, whose size the receiver chooses.
type sessionStore = cache.Cache[sessionKey, *tls.ClientSessionState]

type sessionKey struct {
	identity uint64
	server   string
}

func newSessionStore() *sessionStore {
	return cache.New[sessionKey, *tls.ClientSessionState](sessionBytes)
}

// sessions is the tls.ClientSessionCache of one identity.
type sessions struct {
	store *sessionStore
	// identity is its serial, or zero for the client's own.
	identity uint64
}

func (s sessions) Get(server string) (*tls.ClientSessionState, bool) {
	return s.store.Get(sessionKey{s.identity, server})
}

func (s sessions) Put(server string, session *tls.ClientSessionState) {
	key := sessionKey{s.identity, server}
	s.store.Remove(key)
	ticket, state, err := session.ResumptionState()
	if err != nil || state == nil {
		return
	}
	encoded, err := state.Bytes()
	if err != nil {
		return
	}
	s.store.Put(key, session, len(server)+len(ticket)+parsedSize*len(encoded))
}
