package egress

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"regexp"
	"strconv"
	"time"
)

// net/http writes the request and parses the reply, but its Transport is not used. That hangs up on a
// request's body once a reply has come, and reports a failed write in place of the reply that explains it.

const (
	maxHeaderBytes = 1 << 20
	// maxDiscarded is how much of a streamed reply is read and dropped, beyond what an echo of the request could take.
	maxDiscarded = 1 << 20
	// sendPatience is what the end of a request gets after a refusal, before its connection is given up.
	sendPatience = 50 * time.Millisecond
)

var (
	errLongHeaders = errors.New("the reply's headers are longer than 1 MiB")
	errHungUp      = errors.New("the receiver hung up")
	statusLine     = regexp.MustCompile(`^HTTP/1\.[01] ([2-9]\d\d)$`)
)

// conn is a connection that carries one request at a time.
type conn struct {
	net.Conn
	// socket is the TCP connection beneath any TLS.
	socket net.Conn
	// forwardTo is the checked address to ask for, where the connection leads to a proxy that opens no tunnel.
	forwardTo string
	// A reply passes through the meter, the budget for its headers and the reader, in that order.
	meter  meter
	budget io.LimitedReader
	reader *bufio.Reader
	writer *bufio.Writer
	// spoke has the result of the read that has watched the connection since idleSince.
	spoke     chan error
	idleSince time.Time
	// idleFor is the tenant in whose room it waits.
	idleFor string
}

func newConn(over net.Conn) *conn {
	c := &conn{Conn: over, socket: over, meter: meter{from: over}, writer: bufio.NewWriter(over)}
	for {
		layered, ok := c.socket.(interface{ NetConn() net.Conn })
		if !ok {
			break
		}
		c.socket = layered.NetConn()
	}
	c.budget.R, c.reader = &c.meter, bufio.NewReader(&c.budget)
	c.expectReply()
	return c
}

func (c *conn) expectReply() {
	c.meter.reset()
	c.budget.N = maxHeaderBytes
}

// discard does not wait, since closing TLS writes to a receiver that may have stopped reading.
func (c *conn) discard() { go func() { _ = c.Close() }() }

// answer is a reply as it came.
type answer struct {
	head replyHead
	body []byte
	// unsent says why the receiver did not get all of a request to which it answered 2xx.
	unsent   error
	reusable bool
}

type replyHead struct {
	status int
	header http.Header
}

// exchange sends a request while it reads the reply, which may come first.
func (c *conn) exchange(ctx context.Context, req *http.Request, want reading, room *seat) (got answer, err error) {
	waitingAtDeadline := make(chan int, 1)
	disarm := context.AfterFunc(ctx, func() {
		waiting, _ := unacknowledged(c.socket)
		_ = c.socket.Close()
		waitingAtDeadline <- waiting
	})
	defer func() { got.reusable = disarm() && got.reusable }()
	sent := make(chan error, 1)
	go func() { sent <- c.send(req) }()
	resp, err := c.receive(req, room) //nolint:bodyclose // Closing it would read it to its end; the connection is closed instead.
	if err != nil {
		return got, err
	}
	got.head = replyHead{resp.StatusCode, resp.Header}
	c.budget.N = math.MaxInt64
	_ = c.SetReadDeadline(time.Now().Add(want.patience))
	// Errors are dropped: they cannot change the outcome.
	got.body, err = io.ReadAll(io.LimitReader(resp.Body, want.bytes+1))
	ended := err == nil && int64(len(got.body)) <= want.bytes && !resp.Close
	got.reusable = ended && resp.StatusCode != http.StatusSwitchingProtocols && c.reader.Buffered() == 0
	if resp.StatusCode/100 != 2 {
		got.reusable = got.reusable && c.wasSent(sent)
		return got, nil
	}
	if !ended {
		// A receiver that streams its reply may read on only if we do.
		_ = c.SetReadDeadline(time.Time{})
		go func() { _, _ = io.CopyN(io.Discard, c.socket, maxDiscarded+2*req.ContentLength) }()
	}
	if got.unsent = <-sent; got.unsent == nil {
		got.unsent = c.awaitAcknowledgement(ctx, waitingAtDeadline)
	}
	got.reusable = got.reusable && got.unsent == nil
	return got, nil
}

func (c *conn) send(req *http.Request) error {
	if err := req.Write(c.writer); err != nil {
		return err
	}
	return c.writer.Flush()
}

func (c *conn) wasSent(sent <-chan error) bool {
	select {
	case err := <-sent:
		waiting, _ := unacknowledged(c.socket)
		return err == nil && waiting == 0
	case <-time.After(sendPatience):
		return false
	}
}

// awaitAcknowledgement is needed because a write ends once the kernel has the bytes, and that can hold a whole body.
func (c *conn) awaitAcknowledgement(ctx context.Context, waitingAtDeadline <-chan int) error {
	for gap := time.Millisecond; ; gap = min(2*gap, 50*time.Millisecond) {
		waiting, open := unacknowledged(c.socket)
		late := ctx.Err()
		if late != nil {
			// The socket is closed by now.
			waiting = <-waitingAtDeadline
		}
		switch {
		case waiting == 0:
			return nil
		case late != nil:
			return late
		case !open:
			return errHungUp
		}
		select {
		case <-ctx.Done():
		case <-time.After(gap):
		}
	}
}

// receive returns the final reply, after any interim ones.
func (c *conn) receive(req *http.Request, room *seat) (*http.Response, error) {
	if c.spoke != nil {
		if err := <-c.spoke; err != nil {
			return nil, err
		}
	}
	c.meter.seat = room
	for {
		start, err := c.reader.Peek(len("HTTP/1.1 200"))
		if len(start) == 0 && c.budget.N > 0 {
			return nil, err
		}
		line := string(start)
		resp, err := http.ReadResponse(c.reader, req)
		_, broke := errors.AsType[net.Error](err)
		switch {
		case err == nil && (resp.StatusCode/100 != 1 || resp.StatusCode == http.StatusSwitchingProtocols):
			return resp, nil
		case err == nil:
		case c.budget.N <= 0:
			return nil, errLongHeaders
		case broke || !statusLine.MatchString(line):
			return nil, err
		default:
			// A header that Go refuses and browsers pass over must not make a receiver get its event again.
			// Nor must our own lack of room for its headers.
			status, _ := strconv.Atoi(line[len("HTTP/1.1 "):])
			return &http.Response{StatusCode: status, Body: http.NoBody, Close: true}, nil
		}
	}
}
