package service

import (
	"cmp"
	"context"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const maxBrandName = 64

// BrandChange holds the fields to set. The others keep their value.
type BrandChange struct {
	Name, Color, ReturnURL, SupportURL domain.Optional[string]
	// Logo is the content of an image file.
	Logo domain.Optional[[]byte]
}

// Brand is for anyone, since the sign-in page shows it.
func (s *Service) Brand(ctx context.Context) (domain.Brand, error) { return s.store.Read(ctx).Brand() }

// Logo is for anyone too.
func (s *Service) Logo(ctx context.Context) (domain.Logo, error) { return s.store.Read(ctx).Logo() }

// ChangeBrand sets the name and look of the dashboard.
func (s *Service) ChangeBrand(ctx context.Context, c Caller, ch BrandChange) error {
	var logo domain.Logo
	var colorErr, returnErr, supportErr, logoErr error
	ch.Name.Value = strings.TrimSpace(ch.Name.Value)
	ch.Color.Value, colorErr = domain.ParseColor(ch.Color.Value)
	ch.ReturnURL.Value, returnErr = domain.ParseLink("returnUrl", ch.ReturnURL.Value)
	ch.SupportURL.Value, supportErr = domain.ParseLink("supportUrl", ch.SupportURL.Value)
	if ch.Logo.Given() {
		logo, logoErr = domain.ReadLogo(ch.Logo.Value)
	}
	if err := cmp.Or(c.NeedAdmin(), domain.CheckText("name", ch.Name.Value, maxBrandName), colorErr, returnErr, supportErr, logoErr); err != nil {
		return err
	}
	return s.store.Write(ctx, "brand", func(tx *store.Tx) error {
		b, err := tx.LockBrand()
		if err != nil {
			return err
		}
		before := b
		ch.Name.Apply(&b.Name)
		ch.Color.Apply(&b.Color)
		ch.ReturnURL.Apply(&b.ReturnURL)
		ch.SupportURL.Apply(&b.SupportURL)
		if ch.Logo.Set {
			if b.LogoVersion, err = "", tx.SaveLogo(logo); ch.Logo.Given() {
				b.LogoVersion = logo.Version()
			}
		}
		if err != nil || b == before {
			return err
		}
		return cmp.Or(tx.SaveBrand(b), c.audit(tx, domain.BrandUpdate, "brand", domain.AuditDetails{Fields: changedOfBrand(before, b)}))
	})
}
