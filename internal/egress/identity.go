package egress

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"sync"
)

// maxIdentities bounds the cache. A full one is emptied, which costs some handshakes.
const maxIdentities = 1024

// TLS is an endpoint's own settings. The zero value is the client's.
type TLS struct {
	// Legacy allows what only old servers need.
	Legacy bool
	// EndpointID keeps two endpoints apart even where they have the same certificates.
	EndpointID                string
	ClientCert, ClientKey, CA string
	// alsoRoots trusts the client's authorities beside CA.
	alsoRoots bool
}

// identity is what an endpoint shows and trusts. Connections and sessions belong to one, since they have passed its checks.
type identity struct {
	certificate tls.Certificate
	roots       *x509.CertPool
	sessions    tls.ClientSessionCache
}

type identities struct {
	mu    sync.Mutex
	known map[TLS]*identity
}

// identityFor returns nil for settings with no certificates.
func (c *Client) identityFor(t TLS) (*identity, error) {
	if t.ClientCert == "" && t.CA == "" {
		return nil, nil
	}
	c.identities.mu.Lock()
	defer c.identities.mu.Unlock()
	if id := c.identities.known[t]; id != nil {
		return id, nil
	}
	id := &identity{roots: c.rootsFor(t), sessions: tls.NewLRUClientSessionCache(2)}
	if t.ClientCert != "" {
		pair, err := tls.X509KeyPair([]byte(t.ClientCert), []byte(t.ClientKey))
		if err != nil {
			return nil, fmt.Errorf("the endpoint's client certificate cannot be used: %w", err)
		}
		id.certificate = pair
	}
	if c.identities.known == nil || len(c.identities.known) >= maxIdentities {
		c.identities.known = map[TLS]*identity{}
	}
	c.identities.known[t] = id
	return id, nil
}

func (c *Client) rootsFor(t TLS) *x509.CertPool {
	if t.CA == "" {
		return c.Roots
	}
	pool := x509.NewCertPool()
	if t.alsoRoots && c.Roots != nil {
		pool = c.Roots.Clone()
	} else if t.alsoRoots {
		if system, err := x509.SystemCertPool(); err == nil {
			pool = system
		}
	}
	pool.AppendCertsFromPEM([]byte(t.CA))
	return pool
}

// show returns the certificate for a receiver that asks, which may be empty. Go's own choice would
// withhold it from one whose list of authorities lacks its issuer, and many list only the root.
func (id *identity) show() *tls.Certificate {
	if id == nil {
		return &tls.Certificate{}
	}
	return &id.certificate
}
