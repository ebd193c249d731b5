package seal

import (
	"encoding/json"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
)

// Credentials decrypts an endpoint's credentials.
func (b Box) Credentials(e domain.Endpoint) (c domain.Credentials, err error) {
	plain, err := b.Open(e.ID, e.Sealed)
	if err == nil {
		err = json.Unmarshal(plain, &c)
	}
	if err != nil {
		return c, fmt.Errorf("decrypting the credentials of endpoint %s: %w", e.ID, err)
	}
	return c, nil
}

// SetCredentials encrypts credentials into an endpoint.
func (k *Key) SetCredentials(e *domain.Endpoint, c domain.Credentials) error {
	plain, err := json.Marshal(c)
	e.Sealed = k.Seal(e.ID, plain)
	return err
}
