package service

import (
	"cmp"
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const (
	defaultOverlap = domain.Day
	maxOverlap     = 30 * domain.Day
)

func (sc *Scope) checkSigning(kind domain.Optional[domain.Signing]) error {
	switch kind.Value {
	case "", domain.HMAC:
		return nil
	case domain.Ed25519:
		return sc.Profile.CheckEd25519()
	}
	return domain.Invalid("signing", "signing must be hmac or ed25519")
}

// takeSecret sets a secret that is given, or else generates one. An empty kind takes any, and generates for HMAC.
func (sc *Scope) takeSecret(e *domain.Endpoint, creds *domain.Credentials, secret string, kind domain.Signing) error {
	if secret == "" {
		secret = sc.Profile.GenerateSecret(kind)
	} else if err := sc.Profile.AcceptSecret(secret); err != nil {
		return err
	} else if is := sc.Profile.SigningOf(secret); kind != "" && is != kind {
		return domain.Invalid("secret", "secret is for %s, and signing is %s; leave secret out to have one generated", is, kind)
	}
	sc.setSecret(e, creds, secret)
	return nil
}

func (sc *Scope) setSecret(e *domain.Endpoint, creds *domain.Credentials, secret string) {
	creds.Secret, e.Controls.PublicKey = secret, sc.Profile.PublicKey(secret)
}

// verifyingSecret is what a receiver needs. An Ed25519 private key is no part of that.
func verifyingSecret(e domain.Endpoint, creds domain.Credentials) string {
	return cmp.Or(e.Controls.PublicKey, creds.Secret)
}

// switchSigning rotates to a secret of another kind. Going back during the overlap brings the earlier secret back, which the receiver still has.
func (sc *Scope) switchSigning(e *domain.Endpoint, creds *domain.Credentials, kind domain.Optional[domain.Signing]) {
	wanted, now := cmp.Or(kind.Value, domain.HMAC), domain.Now()
	if !kind.Set || wanted == e.Controls.Signing() {
		return
	}
	secret := creds.PreviousSecret
	if !now.Before(creds.PreviousUntil) || sc.Profile.SigningOf(secret) != wanted {
		secret = sc.Profile.GenerateSecret(wanted)
	}
	creds.PreviousSecret, creds.PreviousUntil = creds.Secret, now.Add(defaultOverlap)
	sc.setSecret(e, creds, secret)
}

// Secret returns an endpoint's signing secret, where the profile lets it be read again, or its public key.
func (sc *Scope) Secret(ctx context.Context, id string) (string, error) {
	e, err := sc.managed(ctx, id)
	if err != nil || e.Controls.PublicKey != "" {
		return e.Controls.PublicKey, err
	}
	if !sc.Profile.Secret.Readable {
		return "", domain.Errorf(domain.Forbidden, "the %s profile shows a secret only when it is made; rotate it to get a new one", sc.Profile.Name)
	}
	creds, err := sc.svc.keys.Credentials(e)
	if err == nil {
		err = sc.auditReveal(ctx, domain.SecretReveal, e)
	}
	if err != nil {
		return "", err
	}
	return creds.Secret, nil
}

// RotateSecret gives an endpoint a new secret, generated if empty. The old one goes on signing during the overlap.
// For Ed25519 it returns the public key.
func (sc *Scope) RotateSecret(ctx context.Context, id, secret string, overlap domain.Optional[time.Duration]) (current string, err error) {
	err = sc.once(ctx, &current, func(keep keepResult) error {
		_, err := sc.writeEndpoint(ctx, id, func(tx *store.Tx, e *domain.Endpoint) (err error) {
			current, err = sc.rotate(tx, e, secret, overlap)
			return cmp.Or(err, keep(tx))
		})
		return err
	})
	return current, err
}

// rotate needs the endpoint and its tenant locked.
func (sc *Scope) rotate(tx *store.Tx, e *domain.Endpoint, secret string, overlap domain.Optional[time.Duration]) (_ string, err error) {
	switch {
	case !overlap.Given() && sc.Profile.CanOverlap():
		overlap.Value = defaultOverlap
	case overlap.Value > 0 && !sc.Profile.CanOverlap():
		return "", domain.Invalid("overlap", "the %s format carries a single signature, so two secrets cannot overlap; leave overlap out for an immediate change", sc.Profile.Name)
	case overlap.Value > maxOverlap:
		return "", domain.Invalid("overlap", "overlap must be at most %s", domain.FormatDuration(maxOverlap))
	}
	if secret == "" {
		secret = sc.Profile.GenerateSecret(e.Controls.Signing())
	} else if err := sc.Profile.AcceptSecret(secret); err != nil {
		return "", err
	}
	creds, err := sc.svc.keys.Credentials(*e)
	if err != nil {
		return "", err
	}
	before := creds
	e.UpdatedAt = domain.Now()
	switch end := e.UpdatedAt.Add(overlap.Value); {
	case overlap.Value == 0:
		creds.PreviousSecret, creds.PreviousUntil = "", time.Time{}
	case creds.Secret != secret:
		creds.PreviousSecret, creds.PreviousUntil = creds.Secret, end
	case overlap.Given() && end.Before(creds.PreviousUntil):
		// Naming the present secret may shorten the overlap. It keeps the previous one, so that a repeated request does no harm.
		creds.PreviousUntil = end
	}
	sc.setSecret(e, &creds, secret)
	if before.Secret == secret && before.PreviousUntil.Equal(creds.PreviousUntil) {
		return verifyingSecret(*e, creds), nil
	}
	if err := sc.svc.seal(tx, e, creds); err != nil {
		return "", err
	}
	return verifyingSecret(*e, creds), cmp.Or(tx.SaveEndpoint(*e), sc.auditEndpoint(tx, domain.SecretRotate, *e, "", domain.AuditDetails{}))
}

// OverlapEnd returns when an endpoint's previous secret stops signing, or zero if only one secret signs.
func (sc *Scope) OverlapEnd(e domain.Endpoint) (time.Time, error) {
	creds, err := sc.svc.keys.Credentials(e)
	if err != nil || !creds.PreviousUntil.After(domain.Now()) {
		return time.Time{}, err
	}
	return creds.PreviousUntil, nil
}
