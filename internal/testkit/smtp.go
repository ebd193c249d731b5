package testkit

import (
	"errors"
	"io"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"slices"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/require"
)

// The one login that a MailServer takes.
const (
	MailUser     = "hookline"
	MailPassword = "p@ss word"
)

// Letter is a message that a MailServer has taken.
type Letter struct {
	To, Body, User string
	Header         mail.Header
	OverTLS        bool
}

// MailServer is an SMTP listener on loopback that keeps its messages.
type MailServer struct {
	Address string

	t       testing.TB
	mu      sync.Mutex
	letters []Letter
	codes   map[string]int
	refused int
}

// NewMailServer starts one. Each option may change the server, and wrap its listener.
func NewMailServer(t testing.TB, options ...func(*smtp.Server, *net.Listener)) *MailServer {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	m := &MailServer{Address: listener.Addr().String(), t: t, codes: map[string]int{}}
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) { return &mailSession{server: m, conn: conn}, nil }))
	server.AllowInsecureAuth = true
	for _, option := range options {
		option(server, &listener)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return m
}

// Refuse answers a recipient with an SMTP code from now on. Zero takes it again.
func (m *MailServer) Refuse(to string, code int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.codes[to] = code
}

// Refused counts the refusals so far.
func (m *MailServer) Refused() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.refused
}

// Letters returns the messages so far.
func (m *MailServer) Letters() []Letter {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.letters)
}

// Await waits until an address has at least n messages, and returns all of its.
func (m *MailServer) Await(to string, n int) (letters []Letter) {
	m.t.Helper()
	Eventually(m.t, to+" has its mail", func() bool {
		letters = slices.DeleteFunc(m.Letters(), func(l Letter) bool { return l.To != to })
		return len(letters) >= n
	})
	return letters
}

type mailSession struct {
	server *MailServer
	conn   *smtp.Conn
	letter Letter
}

func (*mailSession) AuthMechanisms() []string             { return []string{sasl.Plain} }
func (*mailSession) Mail(string, *smtp.MailOptions) error { return nil }
func (*mailSession) Reset()                               {}
func (*mailSession) Logout() error                        { return nil }

func (s *mailSession) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if s.letter.User = user; user != MailUser || password != MailPassword {
			return errors.New("wrong login")
		}
		return nil
	}), nil
}

func (s *mailSession) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	if s.letter.To = to; s.server.codes[to] != 0 {
		s.server.refused++
		return &smtp.SMTPError{Code: s.server.codes[to], Message: "not taken"}
	}
	return nil
}

func (s *mailSession) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	body, err := io.ReadAll(quotedprintable.NewReader(message.Body))
	s.letter.Header, s.letter.Body = message.Header, string(body)
	_, s.letter.OverTLS = s.conn.TLSConnectionState()
	s.server.mu.Lock()
	defer s.server.mu.Unlock()
	s.server.letters = append(s.server.letters, s.letter)
	return err
}
