package dashboard

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// cookieGrace keeps the cookie beyond its session, so that a returning reader can be told why it ended.
const cookieGrace = 30 * domain.Day

func (v *visit) token() string {
	if v.embedded() {
		return chi.URLParam(v.r, "session")
	}
	return v.cookie(sessionCookie)
}

// resume asks the service on every request, which is what makes a revoked key or an expired link end access at once.
func (v *visit) resume() (err error) {
	token := v.token()
	if token == "" {
		return domain.Errorf(domain.Unauthorized, "sign in first")
	}
	if v.caller, v.display, err = v.Service.Resume(v.r.Context(), token, v.embedded()); err == nil {
		v.session = token
	}
	return err
}

func home(v *visit) error {
	if v.token() == "" {
		return showSignIn(v)
	}
	if err := v.resume(); err != nil {
		return err
	}
	return v.goToFirstPage()
}

func (v *visit) goToFirstPage() error {
	if v.caller.Admin {
		return v.redirect(v.root + "/overview")
	}
	scope, err := v.Service.OwnTenant(v.r.Context(), v.caller)
	if err != nil {
		return err
	}
	return v.redirect(v.baseOf(scope.Tenant.ID) + "/endpoints")
}

// openLink redirects, which takes a good token out of the address bar and the history.
func openLink(v *visit) error {
	v.w.Header().Set("Referrer-Policy", "no-referrer")
	token, display, err := v.Service.SignInWithLink(v.r.Context(), v.query("token"), v.embedded())
	switch v.display = display; {
	case domain.Is(err, domain.Unauthorized):
		return v.showEnded()
	case err != nil:
		return err
	case !v.embedded():
		return v.begin(token, "/")
	}
	if v.caller, _, err = v.Service.Resume(v.r.Context(), token.Value, true); err != nil {
		return err
	}
	v.session = token.Value
	return v.goToFirstPage()
}

func (v *visit) begin(token service.Token, path string) error {
	v.setCookie(sessionCookie, token.Value, time.Until(token.ExpiresAt)+cookieGrace)
	return v.redirect(v.root + path)
}

// cameByLink reports whether the reader is a customer, who has no key to sign in with again.
func (v *visit) cameByLink() bool {
	return strings.HasPrefix(v.token(), service.LinkedPrefix) && !v.caller.Admin
}

func (v *visit) showEnded() error {
	v.session, v.caller, v.scope, v.rejected, v.revealed = "", service.Caller{}, nil, nil, nil
	return v.write(http.StatusUnauthorized, "ended", v.frame("This link has expired", "", ""))
}

type signInView struct {
	*frame
	Ended bool
	Next  string
}

func showSignIn(v *visit) error {
	// FormValue would read the body even of a GET, which has no limit.
	next := cmp.Or(v.field("next"), v.query("next"))
	view := signInView{frame: v.frame("Sign in", "", v.root+"/sign-in"), Ended: v.query("ended") != "", Next: next}
	return v.render("sign-in", view)
}

func signIn(v *visit) error {
	token, err := v.Service.SignInWithKey(v.r.Context(), v.field("key"))
	if domain.Is(err, domain.Unauthorized) || domain.Is(err, domain.Forbidden) {
		fault := *domain.AsError(err)
		fault.Details.Field = "key"
		// This is the one input that is not kept: a key does not belong in a page.
		v.rejected = &form{ID: "sign-in", fault: &fault}
		return showSignIn(v)
	} else if err != nil {
		return err
	}
	return v.begin(token, localPath(v.field("next")))
}

// localPath lets only our own pages through, so that the sign-in form cannot send its reader to another site.
func localPath(next string) string {
	u, err := url.Parse(next)
	if err != nil || !strings.HasPrefix(next, "/tenants") && !strings.HasPrefix(next, TemporalPath) || strings.Contains(u.Path, `\`) {
		return "/"
	}
	return u.RequestURI()
}

func signOut(v *visit) error {
	if err := v.Service.SignOut(v.r.Context(), v.session); err != nil {
		return err
	}
	if v.clearCookie(sessionCookie); v.cameByLink() {
		return v.redirect(v.root + "/signed-out")
	}
	return v.redirect(v.root + "/sign-in")
}

func showSignedOut(v *visit) error {
	return v.render("ended", v.frame("You have signed out", "", ""))
}
