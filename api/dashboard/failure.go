package dashboard

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/hookline/hookline/api/internal/httpstatus"
	"github.com/hookline/hookline/internal/domain"
)

type failureView struct {
	*frame
	Status             int
	Message, RequestID string
}

var failureTitles = map[domain.Code]string{
	domain.Forbidden:   "Not allowed",
	domain.NotFound:    "Not found",
	domain.TooLarge:    "Too large",
	domain.RateLimited: "Too many requests",
	domain.Unavailable: "Not available just now",
	domain.Internal:    "Something went wrong",
}

// fail answers with a page that says what went wrong.
func (v *visit) fail(err error) {
	fault := domain.AsError(err)
	if fault.Code == domain.Unauthorized {
		v.askToComeAgain()
		return
	}
	status, title := httpstatus.Of(fault.Code), cmp.Or(failureTitles[fault.Code], "That did not work")
	v.rejected, v.revealed = nil, nil
	if fault.Code == domain.RateLimited {
		v.w.Header().Set("Retry-After", "1")
	}
	view := failureView{frame: v.frame(title, "", ""), Status: status, Message: sentence(fault.Message)}
	// A reader who has left cancels the queries, which is no fault of ours.
	if status >= http.StatusInternalServerError && v.r.Context().Err() == nil {
		view.RequestID = v.w.Header().Get("X-Request-Id")
		// The query is left out because it can hold a link's token.
		v.Log.Error("dashboard request failed", "requestId", view.RequestID, "method", v.r.Method, "path", LoggedPath(v.r.URL.Path), "error", err)
	}
	if err := v.write(status, "failure", view); err != nil {
		http.Error(v.w, view.Message, status)
	}
}

// askToComeAgain sends a customer back to the app that made the link, and anyone else to the sign-in page.
func (v *visit) askToComeAgain() {
	path := v.r.URL.Path
	atTheDoor := path == "/" || path == "/sign-out"
	if !v.embedded() && (!v.cameByLink() || !atTheDoor && !strings.HasPrefix(path, "/tenants/")) {
		v.sendToSignIn()
		return
	}
	if atTheDoor {
		// An operator who once opened a link gets the sign-in page at the next try.
		v.clearCookie(sessionCookie)
	}
	if v.showEnded() != nil {
		http.Error(v.w, "This link has expired.", http.StatusUnauthorized)
	}
}

func (v *visit) sendToSignIn() {
	query := url.Values{}
	if v.cookie(sessionCookie) != "" {
		query.Set("ended", "session")
		v.clearCookie(sessionCookie)
	}
	if !v.posted() && v.r.URL.Path != "/" {
		query.Set("next", v.r.URL.RequestURI())
	}
	http.Redirect(v.w, v.r, withQuery(v.root+"/sign-in", query), http.StatusSeeOther)
}
