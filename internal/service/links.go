package service

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

const (
	defaultLinkLife = time.Hour
	maxLinkLife     = 7 * domain.Day
)

// LinkSpec describes a link to make.
type LinkSpec struct {
	Life     domain.Optional[time.Duration]
	ReadOnly bool
	// User names, in the audit log, whoever acts through the link.
	User string
	domain.Display
}

// CreateLink makes the token of a link into the tenant's dashboard.
func (sc *Scope) CreateLink(ctx context.Context, spec LinkSpec) (token Token, err error) {
	if err := sc.MayManage(); err != nil {
		return token, err
	}
	// Only sessions hide managed endpoints. One that could make links could outlive its own.
	if sc.Caller.HideManaged {
		return token, sc.Caller.NeedAdmin()
	}
	// An app that lets customers choose their own IDs must not hand one of them the notices about all.
	if sc.Tenant.ID == domain.SystemTenant && (spec.Embed || sc.Caller.TenantUID == "" && !sc.Caller.Admin) {
		return token, domain.Errorf(domain.Forbidden, "%s holds the operator's notices; a link to it needs the scope admin, and cannot be embedded", domain.SystemTenant)
	}
	s := sc.svc
	if err := s.checkLink(&spec); err != nil {
		return token, err
	}
	link := sessionOf(sc.Caller, spec.Life.Value)
	link.Link, link.TenantUID, link.ReadOnly, link.Display = true, sc.Tenant.UID, spec.ReadOnly, spec.Display
	link.User = spec.User
	err = sc.once(ctx, &token, func(keep keepResult) error {
		token = Token{Value: seal.NewToken(""), ExpiresAt: link.ExpiresAt}
		return sc.writeBulk(ctx, func(tx *store.Tx) error {
			details := domain.AuditDetails{ReadOnly: spec.ReadOnly, User: spec.User}
			return cmp.Or(tx.AddSession(link, s.sessionHash(token.Value)), sc.audit(tx, domain.LinkCreate, sc.Tenant.ID, details), keep(tx))
		})
	})
	return token, err
}

func (s *Service) checkLink(spec *LinkSpec) (err error) {
	if !spec.Life.Given() {
		spec.Life.Value = defaultLinkLife
	}
	if spec.Theme = strings.ToLower(spec.Theme); spec.Theme == "auto" || spec.Theme == "system" {
		spec.Theme = ""
	}
	switch {
	case spec.Life.Value <= 0 || spec.Life.Value > maxLinkLife:
		return domain.Invalid("expiresIn", "expiresIn must be above 0s and at most %s", domain.FormatDuration(maxLinkLife))
	case spec.Theme != "" && spec.Theme != "light" && spec.Theme != "dark":
		return domain.Invalid("theme", "theme must be light, dark or auto")
	case spec.Embed && !s.embeddable:
		return domain.Invalid("embed", "no site may frame the dashboard yet; start Hookline with --embed-origin and your app's origin, such as https://app.example.com")
	}
	spec.ReturnURL, err = domain.ParseLink("returnUrl", spec.ReturnURL)
	return cmp.Or(err, domain.CheckText("user", spec.User, maxNameLength))
}

// OperatorLink makes the token of a link that signs the operator in. No route offers it.
func (s *Service) OperatorLink(ctx context.Context) (Token, error) {
	link := sessionOf(Operator, sessionLife)
	link.Link = true
	return s.addSession(ctx, link, "")
}

// RevokeLink ends a tenant's link, on the word of whoever has its token, and the sessions that it began.
func (s *Service) RevokeLink(ctx context.Context, token string) error {
	link, c, err := s.session(ctx, token, func(found domain.Session) bool { return found.Link && found.TenantUID != "" })
	if err != nil {
		return err
	}
	c.Via, c.Name = domain.ViaLink, link.User
	sc, err := s.OwnTenant(ctx, c)
	if err != nil {
		return err
	}
	return sc.writeBulk(ctx, func(tx *store.Tx) error {
		return cmp.Or(tx.DeleteLink(s.sessionHash(token)), sc.audit(tx, domain.LinkRevoke, sc.Tenant.ID, domain.AuditDetails{}))
	})
}

// Embeddable reports whether some site may frame the dashboard.
func (s *Service) Embeddable() bool { return s.embeddable }
