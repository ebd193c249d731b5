package native

import "github.com/hookline/hookline/api/internal/rest"

type encryption struct {
	PreviousKeyNeeded bool     `json:"previousKeyNeeded" doc:"False once the old key can go"`
	WaitingFor        []string `json:"waitingFor" doc:"The hosts of the processes whose --encryption-key is not that of the process which answers"`
	Resealing         bool     `json:"resealing" doc:"The new key is in use, and what the old one encrypted is being encrypted again"`
}

func registerEncryption(a *rest.API) {
	rest.Handle(a, rest.Op{Route: "GET /api/v1/encryption", ID: "getEncryption", Tag: "Keys", Summary: "Read how far a change of the encryption key has come"},
		func(c *rest.Call, _ rest.None) (encryption, error) {
			status, err := c.Service.Encryption(c, c.Caller)
			return encryption{status.PreviousNeeded, append([]string{}, status.Waiting...), status.Resealing}, err
		})
}
