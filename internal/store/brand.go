package store

import (
	"encoding/json"

	"github.com/hookline/hookline/internal/domain"
)

const (
	brandSetting = "brand"
	logoSetting  = "brand-logo"
)

func jsonSetting[T any](q *Queries, name, locking string) (value T, err error) {
	value, err = one(q, name, func(v *T) []any { return []any{asJSON{v}} }, `SELECT value FROM settings WHERE name = ?`+locking, name)
	return value, domain.UnlessMissing(err)
}

func (tx *Tx) saveJSONSetting(name string, value any) error {
	text, err := json.Marshal(value)
	if err == nil {
		_, err = tx.ChangeSetting(name, string(text))
	}
	return err
}

// Brand is zero until one is saved.
func (q *Queries) Brand() (domain.Brand, error) {
	return jsonSetting[domain.Brand](q, brandSetting, "")
}

// Logo is zero where the brand has none.
func (q *Queries) Logo() (domain.Logo, error) { return jsonSetting[domain.Logo](q, logoSetting, "") }

// LockBrand reads the brand and keeps other writers off it and the logo.
func (tx *Tx) LockBrand() (domain.Brand, error) {
	if err := tx.InitSetting(brandSetting, "{}"); err != nil {
		return domain.Brand{}, err
	}
	return jsonSetting[domain.Brand](&tx.Queries, brandSetting, tx.locking())
}

// SaveBrand stores the locked brand.
func (tx *Tx) SaveBrand(b domain.Brand) error { return tx.saveJSONSetting(brandSetting, b) }

// SaveLogo stores the locked brand's logo.
func (tx *Tx) SaveLogo(l domain.Logo) error { return tx.saveJSONSetting(logoSetting, l) }
