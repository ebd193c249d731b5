package app

import (
	"io"
	"net"
	"sync"
	"time"
)

// Closing a socket that has unread data resets it. A client that sends all of a body before it
// reads, as Python's urllib does, would then see a broken pipe in place of our 401 or 413.
const (
	lingerBytes = 64 << 20
	lingerTime  = 10 * time.Second
)

// lingering is a listener whose connections read and drop what still comes before they close.
type lingering struct{ net.Listener }

func (l lingering) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if tcp, ok := conn.(*net.TCPConn); ok {
		return &lingeringConn{TCPConn: tcp}, err
	}
	return conn, err
}

type lingeringConn struct {
	*net.TCPConn
	once sync.Once
}

func (c *lingeringConn) Close() error {
	c.once.Do(func() {
		_ = c.CloseWrite()
		// The server may yet move the connection's own deadline.
		timer := time.AfterFunc(lingerTime, func() { _ = c.TCPConn.Close() })
		_ = c.SetReadDeadline(time.Time{})
		go func() {
			_, _ = io.CopyN(io.Discard, c.TCPConn, lingerBytes)
			timer.Stop()
			_ = c.TCPConn.Close()
		}()
	})
	return nil
}
