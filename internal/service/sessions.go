package service

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

const (
	defaultLinkLife = time.Hour
	maxLinkLife     = 7 * domain.Day
	sessionLife     = 12 * time.Hour
)

// Token is the secret of a dashboard link or session.
type Token struct {
	Value     string
	ExpiresAt time.Time
}

// sessionHash ties every link and session to the admin key, so that changing the key ends them all.
func (s *Service) sessionHash(token string) string { return seal.Hash(s.adminHash + token) }

func (s *Service) addSession(ctx context.Context, session domain.Session) (Token, error) {
	token := Token{Value: seal.NewToken(""), ExpiresAt: session.ExpiresAt}
	// Anyone with a link can add sessions, so they give way to deliveries.
	return token, s.store.WriteBulk(ctx, session.TenantUID, func(tx *store.Tx) error { return tx.AddSession(session, s.sessionHash(token.Value)) })
}

func sessionOf(c Caller, life time.Duration) domain.Session {
	session := domain.Session{TenantUID: c.TenantUID, ExpiresAt: domain.Now().Add(life)}
	if c.Key != nil {
		session.KeyID = c.Key.ID
	}
	return session
}

// CreateLink makes the token of a link into the tenant's dashboard.
func (sc *Scope) CreateLink(ctx context.Context, life domain.Optional[time.Duration], readOnly bool) (Token, error) {
	if err := sc.MayManage(); err != nil {
		return Token{}, err
	}
	// Only sessions hide managed endpoints. One that could make links could outlive its own.
	if sc.Caller.HideManaged {
		return Token{}, sc.Caller.NeedAdmin()
	}
	if !life.Given() {
		life.Value = defaultLinkLife
	}
	if life.Value <= 0 || life.Value > maxLinkLife {
		return Token{}, domain.Invalid("expiresIn", "expiresIn must be above 0s and at most %s", domain.FormatDuration(maxLinkLife))
	}
	link := sessionOf(sc.Caller, life.Value)
	link.Link, link.TenantUID, link.ReadOnly = true, sc.Tenant.UID, readOnly
	return sc.svc.addSession(ctx, link)
}

// OperatorLink makes the token of a link that signs the operator in. No route offers it.
func (s *Service) OperatorLink(ctx context.Context) (Token, error) {
	link := sessionOf(Operator, sessionLife)
	link.Link = true
	return s.addSession(ctx, link)
}

// SignInWithKey starts a dashboard session for the admin key, or a key that may manage webhooks.
func (s *Service) SignInWithKey(ctx context.Context, key string) (Token, error) {
	c, err := s.Authenticate(ctx, key)
	if err == nil && !c.Admin {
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
	return s.addSession(ctx, sessionOf(c, sessionLife))
}

// SignInWithLink starts a session that ends when the link does. A link may be opened
// more than once, because mail scanners and chat previews open it before its reader.
func (s *Service) SignInWithLink(ctx context.Context, token string) (Token, error) {
	session, _, err := s.session(ctx, token, true)
	if err == nil {
		err = s.limits.admitSignIn(s.sessionHash(token))
	}
	if err != nil {
		return Token{}, err
	}
	session.Link = false
	return s.addSession(ctx, session)
}

// Resume finds the caller behind a session's token.
func (s *Service) Resume(ctx context.Context, token string) (Caller, error) {
	_, c, err := s.session(ctx, token, false)
	if domain.Is(err, domain.RateLimited) {
		// A reader whose session has ended must get to the sign-in page, whatever others are trying.
		return Caller{}, errEnded
	}
	return c, err
}

// AdmitPage counts a page of the dashboard against its tenant's rate, or the operator's.
func (s *Service) AdmitPage(c Caller) error {
	return admit(&s.limits.pages, c.TenantUID, "the dashboard is asked for over %d pages a second; wait a moment and reload")
}

var errEnded = domain.Errorf(domain.Unauthorized, "this link or session has expired or was revoked; get a new link, or sign in with a key")

func (s *Service) session(ctx context.Context, token string, link bool) (session domain.Session, c Caller, err error) {
	err = s.limits.lookUp(ctx, s.sessionHash(token), func() (err error) {
		session, c, err = s.findSession(ctx, token, link)
		return err
	})
	return session, c, err
}

func (s *Service) findSession(ctx context.Context, token string, link bool) (domain.Session, Caller, error) {
	q := s.store.Read(ctx)
	session, err := q.Session(s.sessionHash(token), domain.Now())
	tenant := session.TenantUID != ""
	c := Caller{Admin: !tenant, TenantUID: session.TenantUID, ReadOnly: session.ReadOnly, HideManaged: tenant}
	if err == nil && session.KeyID != "" {
		c.Key = new(domain.Key)
		*c.Key, err = q.Key(session.KeyID)
	}
	if domain.Is(err, domain.NotFound) || err == nil && session.Link != link {
		err = errEnded
	}
	if err != nil {
		return domain.Session{}, Caller{}, err
	}
	return session, c, nil
}

// SignOut ends a session.
func (s *Service) SignOut(ctx context.Context, token string) error {
	return s.store.Write(ctx, "", func(tx *store.Tx) error { return tx.DeleteSession(s.sessionHash(token)) })
}
