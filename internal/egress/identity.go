package egress

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"sync/atomic"
)

const (
	// identityBytes holds about a thousand of the usual size. One that is dropped costs some handshakes.
	identityBytes = 24 << 20
	// parsedSize is about how many times their length certificates take once they are parsed.
	parsedSize = 4
	// rootsBytes is about what a copy of the system's authorities takes.
	rootsBytes = 48 << 10
)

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
	// serial is that of no other identity, and never zero.
	serial uint64
}

var lastSerial atomic.Uint64

func (t TLS) size() int {
	size := parsedSize * (len(t.ClientCert) + len(t.ClientKey) + len(t.CA))
	if t.alsoRoots && t.CA != "" {
		size += rootsBytes
	}
	return size
}

// identityFor returns nil for settings with no certificates.
func (c *Client) identityFor(t TLS) (*identity, error) {
	if t.ClientCert == "" && t.CA == "" {
		return nil, nil
	}
	if id, ok := c.identities.Get(t); ok {
		return id, nil
	}
	// Requests that come together may each parse it. A lock would make other tenants wait for a large key.
	id := &identity{roots: c.rootsFor(t), serial: lastSerial.Add(1)}
	if t.ClientCert != "" {
		pair, err := tls.X509KeyPair([]byte(t.ClientCert), []byte(t.ClientKey))
		if err != nil {
			return nil, fmt.Errorf("the endpoint's client certificate cannot be used: %w", err)
		}
		id.certificate = pair
	}
	c.identities.Put(t, id, t.size())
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
