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
	s := sc.svc
	if err := s.checkLink(&spec); err != nil {
		return token, err
	}
	link := sessionOf(sc.Caller, spec.Life.Value)
	link.Link, link.TenantUID, link.ReadOnly, link.Display = true, sc.Tenant.UID, spec.ReadOnly, spec.Display
	err = sc.once(ctx, &token, func(keep keepResult) error {
		token = Token{Value: seal.NewToken(""), ExpiresAt: link.ExpiresAt}
		return s.store.WriteBulk(ctx, sc.Tenant.UID, func(tx *store.Tx) error { return cmp.Or(tx.AddSession(link, s.sessionHash(token.Value)), keep(tx)) })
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
	return err
}

// OperatorLink makes the token of a link that signs the operator in. No route offers it.
func (s *Service) OperatorLink(ctx context.Context) (Token, error) {
	link := sessionOf(Operator, sessionLife)
	link.Link = true
	return s.addSession(ctx, link, "")
}
