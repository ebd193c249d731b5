package service

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// OverlapEnd returns when an endpoint's previous secret stops signing, or zero if only one secret signs.
func (sc *Scope) OverlapEnd(e domain.Endpoint) (time.Time, error) {
	creds, err := sc.svc.credentials(e)
	if err != nil || !creds.PreviousUntil.After(domain.Now()) {
		return time.Time{}, err
	}
	return creds.PreviousUntil, nil
}
