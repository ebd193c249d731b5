// Package temporalui serves the Temporal UI as a handler, so that it needs no port of its own and can sit behind a login.
package temporalui

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"regexp"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"
	"github.com/temporalio/ui-server/v2/server/api"
	"github.com/temporalio/ui-server/v2/server/config"
	"github.com/temporalio/ui-server/v2/server/route"
	"github.com/temporalio/ui-server/v2/ui"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
)

// maxReply has room for the longest page of a history.
const maxReply = 64 << 20

// Config says which Temporal the UI shows, and where the UI is.
type Config struct {
	Address, Namespace, APIKey string
	// TLS is nil for a plain connection.
	TLS *tls.Config
	// Path is where browsers find the UI, with no slash at its end. Requests must reach the handler without it.
	Path string
}

// UI has no login or protection from other sites of its own. It connects to Temporal at the first request.
type UI struct {
	http.Handler
	conn *grpc.ClientConn
}

// New returns the UI.
func New(cfg Config) (*UI, error) {
	settings, settingsErr := config.NewConfigProviderWithRefresh(&config.Config{TemporalGRPCAddress: cfg.Address, DefaultNamespace: cfg.Namespace, DisableNewsFetch: true})
	assets, assetsErr := ui.Assets()
	if err := cmp.Or(settingsErr, assetsErr); err != nil {
		return nil, err
	}
	assets, err := fs.Sub(assets, "local")
	if err != nil {
		return nil, err
	}
	page, policy, err := indexPage(assets, cfg.Path)
	if err != nil {
		return nil, err
	}
	conn, err := dial(cfg)
	if err != nil {
		return nil, err
	}
	e := echo.New()
	e.Use(middleware.Gzip())
	e.GET("/api/v1/settings", api.GetSettings(settings))
	e.GET("/api/v1"+api.WorkflowRawHistoryUrl, api.WorkflowRawHistoryHandler(workflowservice.NewWorkflowServiceClient(conn)))
	e.Any("/api/v1/*", api.TemporalAPIHandler(settings, nil, conn))
	route.SetRenderRoute(e, "/")
	if err := route.SetUIRoutes(e, "", assets); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	e.GET("/*", func(c echo.Context) error {
		c.Response().Header().Set("Content-Security-Policy", policy)
		return c.HTMLBlob(http.StatusOK, page)
	})
	return &UI{Handler: withoutLogin(e), conn: conn}, nil
}

// Close ends the connection to Temporal.
func (u *UI) Close() { _ = u.conn.Close() }

// withoutLogin keeps the caller's credentials from being passed on to Temporal.
func withoutLogin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.Clone(r.Context())
		r.Header.Del("Authorization")
		r.Header.Del("Cookie")
		next.ServeHTTP(w, r)
	})
}

func dial(cfg Config) (*grpc.ClientConn, error) {
	transport := insecure.NewCredentials()
	if cfg.TLS != nil {
		transport = credentials.NewTLS(cfg.TLS)
	}
	withKey := func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		if cfg.APIKey != "" {
			ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+cfg.APIKey, "temporal-namespace", cfg.Namespace)
		}
		return invoke(ctx, method, request, reply, conn, options...)
	}
	return grpc.NewClient(cfg.Address, grpc.WithTransportCredentials(transport), grpc.WithUnaryInterceptor(withKey), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReply)))
}

var (
	ownPolicy   = regexp.MustCompile(`<meta http-equiv="content-security-policy"[^>]*>`)
	startScript = regexp.MustCompile(`(?s)<script>(.*?)</script>`)
)

// indexPage moves the UI's page to a path, which changes the hash of its script. The library drops
// the content security policy for that reason, but here the page shares its origin with the dashboard.
func indexPage(assets fs.FS, path string) (page []byte, policy string, err error) {
	if page, err = fs.ReadFile(assets, "index.html"); err != nil {
		return nil, "", err
	}
	page = bytes.ReplaceAll(ownPolicy.ReplaceAll(page, nil), []byte(`"/_app/`), []byte(`"`+path+`/_app/`))
	page = bytes.Replace(page, []byte(`base: ""`), []byte(`base: "`+path+`"`), 1)
	script := startScript.FindSubmatch(page)
	if script == nil {
		return nil, "", errors.New("the Temporal UI's page has no start script")
	}
	hash := sha256.Sum256(script[1])
	return page, fmt.Sprintf("script-src 'self' 'sha256-%s'; object-src 'none'; base-uri 'self'; frame-ancestors 'none'", base64.StdEncoding.EncodeToString(hash[:])), nil
}
