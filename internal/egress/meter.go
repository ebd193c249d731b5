package egress

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/hookline/hookline/internal/fair"
)

// freeReplyBytes is how much of a reply is read without a seat. Few have more, even with the start of their body.
const freeReplyBytes = 16 << 10

var errNoSeat = errors.New("the reply is longer than 16 KiB, and too many long ones are being read at once")

// replyClass is the room, in bytes, for replies that are read up to a length.
type replyClass struct {
	upTo int
	room *fair.Pool
}

// newReplyClasses keeps replies that are merely long apart from the huge, so that those cannot take their room.
func newReplyClasses() []replyClass {
	const huge = maxHeaderBytes + maxTokenReplyBytes
	return []replyClass{
		{64 << 10, fair.NewPool(fair.Limits{Size: 8 << 20, Reserve: 4 << 20})},
		// Once parsed, many short headers take ten times their length.
		{huge, fair.NewPool(fair.Limits{Size: 8 * huge, Reserve: 6 * huge})},
	}
}

// seat is the room that one reply has. It moves up through the classes as the reply grows.
type seat struct {
	// ctx names the tenant.
	ctx      context.Context
	patience time.Duration
	// ahead are the classes that it has yet to reach.
	ahead   []replyClass
	release func()
	// err is why it got no more room.
	err error
}

// grow waits for room in the next class, and returns how much may then be read in all.
func (s *seat) grow() (allowed int, err error) {
	if s.err != nil {
		return 0, s.err
	}
	if len(s.ahead) == 0 {
		return 0, errNoSeat
	}
	next := s.ahead[0]
	ctx, cancel := context.WithTimeout(s.ctx, s.patience)
	defer cancel()
	release, err := next.room.Acquire(ctx, next.upTo)
	if err != nil {
		s.err = errNoSeat
		return 0, s.err
	}
	s.leave()
	s.ahead, s.release = s.ahead[1:], release
	return next.upTo, nil
}

func (s *seat) leave() {
	if s.release != nil {
		s.release()
	}
}

// meter reads no more of a reply than it has room for.
type meter struct {
	from          io.Reader
	read, allowed int
	// seat is nil between requests.
	seat *seat
}

// reset makes it ready for the next reply.
func (m *meter) reset() { m.read, m.allowed, m.seat = 0, freeReplyBytes, nil }

func (m *meter) Read(p []byte) (int, error) {
	if m.read == m.allowed {
		allowed, err := m.seat.grow()
		if err != nil {
			return 0, err
		}
		m.allowed = allowed
	}
	n, err := m.from.Read(p[:min(len(p), m.allowed-m.read)])
	m.read += n
	return n, err
}
