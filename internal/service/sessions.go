package service

import (
	"context"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

const (
	sessionLife = 12 * time.Hour
	// LinkedPrefix marks the token of a session that a link began, which can then be told even after its row is gone.
	LinkedPrefix = "link_"
)

// Token is the secret of a dashboard link or session.
type Token struct {
	Value     string
	ExpiresAt time.Time
}

// sessionHash ties every link and session to the admin key, so that changing the key ends them all.
func (s *Service) sessionHash(token string) string { return seal.Hash(s.adminHash + token) }

func (s *Service) addSession(ctx context.Context, session domain.Session, prefix string) (Token, error) {
	token := Token{Value: seal.NewToken(prefix), ExpiresAt: session.ExpiresAt}
	// Anyone with a link can add sessions, so they give way to deliveries.
	return token, s.store.WriteBulk(fair.For(ctx, session.TenantUID), session.TenantUID, func(tx *store.Tx) error {
		return tx.AddSession(session, s.sessionHash(token.Value))
	})
}

func sessionOf(c Caller, life time.Duration) domain.Session {
	session := domain.Session{TenantUID: c.TenantUID, ExpiresAt: domain.Now().Add(life)}
	if c.Key != nil {
		if session.KeyID = c.Key.ID; c.Key.HasExpired(session.ExpiresAt) {
			session.ExpiresAt = c.Key.ExpiresAt
		}
	}
	return session
}

// SignInWithKey starts a dashboard session for an admin, or for a tenant's key that may manage webhooks.
func (s *Service) SignInWithKey(ctx context.Context, key string) (Token, error) {
	c, err := s.Authenticate(ctx, key)
	if err == nil && c.TenantUID == "" {
		err = c.NeedAdmin()
	} else if err == nil {
		var sc *Scope
		if sc, err = s.OwnTenant(ctx, c); err == nil {
			err = sc.MayInspect()
		}
	}
	if err == nil {
		err = s.limits.admitSignIn(keyID(c))
	}
	if err != nil {
		return Token{}, err
	}
	return s.addSession(ctx, sessionOf(c, sessionLife), "")
}

// SignInWithLink starts a session that ends when the link does. A link may be opened more than once, because mail scanners and
// chat previews open it before its reader. embed must be as the link was made. Like Resume, it gives the Display even of one that has ended.
func (s *Service) SignInWithLink(ctx context.Context, token string, embed bool) (Token, domain.Display, error) {
	session, _, err := s.session(ctx, token, func(found domain.Session) bool { return found.Link && found.Embed == embed })
	if err == nil {
		err = s.limits.admitSignIn(s.sessionHash(token))
	}
	if err != nil {
		return Token{}, session.Display, err
	}
	session.Link, session.LinkHash = false, s.sessionHash(token)
	begun, err := s.addSession(ctx, session, LinkedPrefix)
	return begun, session.Display, err
}

// Resume finds the caller behind a session's token. A session works either in frames or outside them.
func (s *Service) Resume(ctx context.Context, token string, embed bool) (Caller, domain.Display, error) {
	session, c, err := s.session(ctx, token, func(found domain.Session) bool { return !found.Link && found.Embed == embed })
	if domain.Is(err, domain.RateLimited) {
		// A reader whose session has ended must be told so, whatever others are trying.
		err = errEnded
	}
	return c, session.Display, err
}

// AdmitPage counts a page of the dashboard against its tenant's rate, or the operator's.
func (s *Service) AdmitPage(c Caller) error {
	return admit(&s.limits.pages, c.TenantUID, "the dashboard is asked for over %d pages a second; wait a moment and reload")
}

var errEnded = domain.Errorf(domain.Unauthorized, "this link or session has expired or was revoked; get a new link, or sign in with a key")

func (s *Service) session(ctx context.Context, token string, fits func(domain.Session) bool) (session domain.Session, c Caller, err error) {
	hash := s.sessionHash(token)
	err = s.limits.lookUp(ctx, hash, func() (err error) {
		q := s.store.Read(ctx)
		if session, err = q.Session(hash); err == nil {
			c, err = callerOf(q, session, strings.HasPrefix(token, LinkedPrefix))
		}
		if domain.Is(err, domain.NotFound) || err == nil && (!fits(session) || !session.ExpiresAt.After(domain.Now())) {
			return errEnded
		}
		return err
	})
	if err != nil {
		return session, Caller{}, err
	}
	return session, c, nil
}

func callerOf(q *store.Queries, session domain.Session, linked bool) (c Caller, err error) {
	tenant := session.TenantUID != ""
	c = Caller{Admin: !tenant, TenantUID: session.TenantUID, ReadOnly: session.ReadOnly, HideManaged: tenant}
	if c.Via, c.Name = domain.ViaDashboard, session.User; linked {
		c.Via = domain.ViaLink
	}
	if session.KeyID != "" {
		c.Key = new(domain.Key)
		*c.Key, err = q.Key(session.KeyID)
	}
	return c, err
}

// SignOut ends a session.
func (s *Service) SignOut(ctx context.Context, token string) error {
	return s.store.Write(ctx, "", func(tx *store.Tx) error { return tx.DeleteSession(s.sessionHash(token)) })
}
