package rig

import (
	"io"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

// Link is a loopback relay to a server. It counts the round trips, and can make the server seem farther away, or silent.
type Link struct {
	// URL is the server's, with the relay's address.
	URL      string
	listener net.Listener
	trips    atomic.Int64
	server   atomic.Pointer[string]
	// frozen is the switch of the connections that are made from now on.
	frozen atomic.Pointer[atomic.Bool]
	closed chan struct{}
}

// NewLink relays to the server at serverURL, and adds delay to each round trip.
func NewLink(serverURL string, delay time.Duration) (*Link, error) {
	parsed, err := url.Parse(serverURL)
	if err != nil {
		return nil, err
	}
	l := &Link{closed: make(chan struct{})}
	if l.listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return nil, err
	}
	l.moveTo(parsed.Host)
	l.Admit()
	parsed.Host = l.listener.Addr().String()
	l.URL = parsed.String()
	go func() {
		for client, err := l.listener.Accept(); err == nil; client, err = l.listener.Accept() {
			go l.relay(client, delay)
		}
	}()
	return l, nil
}

// Trips counts the times that a client has spoken first, or after a reply.
func (l *Link) Trips() int64 { return l.trips.Load() }

// Freeze keeps every connection open for good and passes nothing on, not even a hang-up. That goes for new ones too, until Admit.
func (l *Link) Freeze() { l.frozen.Load().Store(true) }

// Admit lets new connections work.
func (l *Link) Admit() { l.frozen.Store(new(atomic.Bool)) }

func (l *Link) moveTo(address string) { l.server.Store(&address) }

// Close stops new connections and ends the frozen ones. The others end with their client or server.
func (l *Link) Close() {
	if l.listener.Close() == nil {
		close(l.closed)
	}
}

func (l *Link) relay(client net.Conn, delay time.Duration) {
	frozen := l.frozen.Load()
	stall := func() {
		if frozen.Load() {
			<-l.closed
		}
	}
	stall()
	server, err := net.Dial("tcp", *l.server.Load())
	if err != nil {
		_ = client.Close()
		return
	}
	var waiting atomic.Bool
	var both sync.WaitGroup
	pass := func(to, from net.Conn, before func()) {
		_, _ = io.Copy(hooked{to, func() { stall(); before() }}, struct{ io.Reader }{from})
		stall()
		_, _ = to.Close(), from.Close()
	}
	both.Go(func() { pass(client, server, func() { waiting.Store(false) }) })
	pass(server, client, func() {
		if !waiting.Swap(true) {
			l.trips.Add(1)
			time.Sleep(delay)
		}
	})
	both.Wait()
}

type hooked struct {
	to     io.Writer
	before func()
}

func (h hooked) Write(p []byte) (int, error) {
	h.before()
	return h.to.Write(p)
}
