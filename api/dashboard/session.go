package dashboard

import (
	"net/url"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// cookieGrace keeps the cookie beyond its session, so that a returning reader can be told why it ended.
const cookieGrace = time.Hour

// resume asks the service on every request, which is what makes a revoked key or an expired link end access at once.
func (v *visit) resume() error {
	token := v.cookie(sessionCookie)
	if token == "" {
		return domain.Errorf(domain.Unauthorized, "sign in first")
	}
	caller, err := v.Service.Resume(v.r.Context(), token)
	if err == nil {
		v.session, v.caller = token, caller
	}
	return err
}

func home(v *visit) error {
	if v.cookie(sessionCookie) == "" {
		return showSignIn(v)
	}
	if err := v.resume(); err != nil {
		return err
	}
	if v.caller.Admin {
		return v.redirect("/overview")
	}
	scope, err := v.Service.OwnTenant(v.r.Context(), v.caller)
	if err != nil {
		return err
	}
	return v.redirect(tenantPath(scope.Tenant.ID) + "/endpoints")
}

// openLink redirects for a good token and a bad one alike, which takes it out of the address bar and the history.
func openLink(v *visit) error {
	v.w.Header().Set("Referrer-Policy", "no-referrer")
	token, err := v.Service.SignInWithLink(v.r.Context(), v.query("token"))
	if domain.Is(err, domain.Unauthorized) {
		return v.redirect("/sign-in?ended=link")
	} else if err != nil {
		return err
	}
	return v.begin(token, "/")
}

func (v *visit) begin(token service.Token, path string) error {
	v.setCookie(sessionCookie, token.Value, time.Until(token.ExpiresAt)+cookieGrace)
	return v.redirect(path)
}

type signInView struct {
	*frame
	Ended, Next string
}

func showSignIn(v *visit) error {
	view := signInView{frame: v.frame("Sign in", "", "/sign-in"), Ended: v.query("ended"), Next: v.r.FormValue("next")}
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
	v.clearCookie(sessionCookie)
	return v.redirect("/sign-in")
}
