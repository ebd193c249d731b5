package domain

import (
	"net/mail"
	"strings"
	"time"
)

// MaxContacts bounds how many people one notice reaches, since tenants choose them.
const MaxContacts = 10

const maxAddressLength = 254

// CheckContacts validates a tenant's mail addresses.
func CheckContacts(contacts []string) error {
	if len(contacts) > MaxContacts {
		return Invalid("contacts", "contacts may hold at most %d addresses; remove some, or give a mailing list", MaxContacts)
	}
	for _, contact := range contacts {
		parsed, err := mail.ParseAddress(contact)
		// Not every mail server takes an address outside ASCII.
		plain := !strings.ContainsFunc(contact, func(r rune) bool { return r <= ' ' || r > '~' })
		if err != nil || parsed.Address != contact || !plain || len(contact) > maxAddressLength {
			return Invalid("contacts", "%q is not a plain mail address; write it like ops@example.com, in ASCII and without a name", Printable(contact, 80))
		}
	}
	return nil
}

// Mail is a notice about an endpoint, on its way to the tenant's contacts.
type Mail struct {
	ID, TenantUID, EndpointID string
	Notice                    string
	Facts                     MailFacts
	// Unsent holds the contacts who have yet to get it.
	Unsent []string
	// DueAt is the earliest that it may go. StartAt is when a worker next sees to its workflow, and zero once it is done.
	DueAt, StartAt time.Time
}

// MailFacts is all that a mail says of its endpoint. The JSON form is stored.
type MailFacts struct {
	// Host stands for the URL, whose other parts may be secret and are free text of the tenant's.
	Host           string    `json:"host"`
	FailingSince   time.Time `json:"failingSince,omitzero"`
	Cause          Cause     `json:"cause,omitzero"`
	Retries        bool      `json:"retries,omitempty"`
	DisabledReason string    `json:"disabledReason,omitempty"`
	DisabledUntil  time.Time `json:"disabledUntil,omitzero"`
	ExpiresAt      time.Time `json:"expiresAt,omitzero"`
}

// MailWorkflowID names the workflow of a mail.
func MailWorkflowID(mailID string) string { return "mail-" + mailID }
