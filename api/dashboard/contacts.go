package dashboard

import (
	"net/url"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

type contactsView struct {
	*frame
	SendsMail   bool
	MaxContacts int
}

func showContacts(v *visit) error {
	f := v.frame("Contacts", "contacts", v.base()+"/contacts")
	f.defaults["contacts"] = url.Values{"contacts": {strings.Join(v.scope.Tenant.Contacts, "\n")}}
	return v.render("contacts", contactsView{frame: f, SendsMail: v.SendsMail, MaxContacts: domain.MaxContacts})
}

func updateContacts(v *visit) error {
	// Mail programs put semicolons between the addresses that one copies.
	if err := v.scope.SetContacts(v.r.Context(), words(strings.ReplaceAll(v.field("contacts"), ";", ","))); err != nil {
		return v.reject("contacts", err, showContacts)
	}
	return v.done(v.base()+"/contacts", "Contacts saved.")
}
