package rig

import (
	"io"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"
)

// Link is a loopback relay that makes a server seem farther away, and counts the round trips to it.
type Link struct {
	// URL is the server's, with the relay's address.
	URL      string
	listener net.Listener
	trips    atomic.Int64
}

// NewLink relays to the server at serverURL, and adds delay to each round trip.
func NewLink(serverURL string, delay time.Duration) (*Link, error) {
	parsed, err := url.Parse(serverURL)
	if err != nil {
		return nil, err
	}
	l, server := &Link{}, parsed.Host
	if l.listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return nil, err
	}
	parsed.Host = l.listener.Addr().String()
	l.URL = parsed.String()
	go func() {
		for client, err := l.listener.Accept(); err == nil; client, err = l.listener.Accept() {
			go l.relay(client, server, delay)
		}
	}()
	return l, nil
}

// Trips counts the times that a client has spoken first, or after a reply.
func (l *Link) Trips() int64 { return l.trips.Load() }

// Close stops new connections. The others end with their client or server.
func (l *Link) Close() { _ = l.listener.Close() }

func (l *Link) relay(client net.Conn, address string, delay time.Duration) {
	server, err := net.Dial("tcp", address)
	if err != nil {
		_ = client.Close()
		return
	}
	var waiting atomic.Bool
	var both sync.WaitGroup
	pass := func(to, from net.Conn, before func()) {
		_, _ = io.Copy(hooked{to, before}, struct{ io.Reader }{from})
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
