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

func (sc *Scope) newSecret(given string) (string, error) {
	if given == "" {
		return sc.Profile.Secret.Generate(), nil
	}
	return given, sc.Profile.Secret.Accept(given)
}

// Secret returns an endpoint's signing secret, where the profile lets it be read again.
func (sc *Scope) Secret(ctx context.Context, id string) (string, error) {
	e, err := sc.managed(ctx, id)
	if err != nil {
		return "", err
	}
	if !sc.Profile.Secret.Readable {
		return "", domain.Errorf(domain.Forbidden, "the %s profile shows a secret only when it is made; rotate it to get a new one", sc.Profile.Name)
	}
	creds, err := sc.svc.keys.Credentials(e)
	if err == nil {
		err = sc.svc.store.Write(ctx, e.ID, func(tx *store.Tx) error {
			return sc.auditEndpoint(tx, domain.SecretReveal, e, "", domain.AuditDetails{})
		})
	}
	if err != nil {
		return "", err
	}
	return creds.Secret, nil
}

// RotateSecret gives an endpoint a new secret, generated if empty. The old one goes on signing during the overlap.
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
	if secret, err = sc.newSecret(secret); err != nil {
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
	creds.Secret = secret
	if before.Secret == secret && before.PreviousUntil.Equal(creds.PreviousUntil) {
		return secret, nil
	}
	if err := sc.svc.seal(tx, e, creds); err != nil {
		return "", err
	}
	return secret, cmp.Or(tx.SaveEndpoint(*e), sc.auditEndpoint(tx, domain.SecretRotate, *e, "", domain.AuditDetails{}))
}

// OverlapEnd returns when an endpoint's previous secret stops signing, or zero if only one secret signs.
func (sc *Scope) OverlapEnd(e domain.Endpoint) (time.Time, error) {
	creds, err := sc.svc.keys.Credentials(e)
	if err != nil || !creds.PreviousUntil.After(domain.Now()) {
		return time.Time{}, err
	}
	return creds.PreviousUntil, nil
}
