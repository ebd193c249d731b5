package moving

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// tenantsAtOnce lets the server store several tenants with one sync.
	tenantsAtOnce = 16
	maxTries      = 6
	firstBackoff  = 100 * time.Millisecond
)

// Client calls one server's API.
type Client struct {
	url, key string
	http     *http.Client
}

// NewClient takes the server's address and a key.
func NewClient(address, key string) (*Client, error) {
	if !strings.Contains(address, "://") {
		return nil, fmt.Errorf("--url must start with https:// or http://, as in https://%s", address)
	}
	target, err := domain.ParseTarget("--url", address)
	if key = strings.TrimSpace(key); key == "" {
		err = errors.New("give a key in HOOKLINE_KEY or --key: the admin key, or a service key with the scopes tenants:manage and webhooks:manage")
	}
	return &Client{url: strings.TrimSuffix(strings.TrimRight(target.Text, "/"), "/api/v1"), key: key, http: &http.Client{
		Timeout:       2 * time.Minute,
		Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: tenantsAtOnce},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, err
}

func tenantPath(id string) string { return "/api/v1/tenants/" + url.PathEscape(id) }

// call reads a reply into out, and returns a refusal as a domain.Error. Every request of this package is safe to repeat.
func (c *Client) call(ctx context.Context, method, path string, in, out any) (err error) {
	var body []byte
	if in != nil {
		if body, err = json.Marshal(in); err != nil {
			return err
		}
	}
	for tries := 0; ; {
		again, err := c.try(ctx, method, path, body, out)
		wait := firstBackoff << tries
		if domain.Is(err, domain.RateLimited) {
			// The limit is for each second, so waiting always helps.
			wait = time.Second
		} else if tries++; !again || tries == maxTries {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
	}
}

func (c *Client) try(ctx context.Context, method, path string, body []byte, out any) (again bool, err error) {
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, bytes.NewReader(body))
	if err != nil {
		return false, err
	}
	request.Header.Set("Authorization", "Bearer "+c.key)
	request.Header.Set("Content-Type", "application/json")
	response, err := c.http.Do(request)
	if err != nil {
		return true, fmt.Errorf("cannot reach Hookline at %s (%w); check --url", c.url, errors.Unwrap(err))
	}
	defer func() { _ = response.Body.Close() }()
	reply, err := io.ReadAll(response.Body)
	if err != nil {
		return true, fmt.Errorf("the reply from %s was cut short: %w", c.url, err)
	}
	if response.StatusCode == http.StatusOK && json.Unmarshal(reply, out) == nil {
		return false, nil
	}
	again = response.StatusCode > http.StatusInternalServerError
	var refusal struct {
		Error string
		Code  domain.Code
	}
	if json.Unmarshal(reply, &refusal) != nil || refusal.Code == "" {
		return again, fmt.Errorf("%s answered %s, and not as Hookline's API does; check --url", c.url, response.Status)
	}
	return again, &domain.Error{Code: refusal.Code, Message: refusal.Error}
}

// progress reports once a second how far some work has come.
type progress struct {
	log   io.Writer
	verb  string
	total int

	mu    sync.Mutex
	done  int
	shown time.Time
}

func (p *progress) add(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.done += n; p.shown.IsZero() {
		p.shown = time.Now()
	}
	if time.Since(p.shown) >= time.Second || p.done == p.total {
		p.shown = time.Now()
		_, _ = fmt.Fprintf(p.log, "%s %d of %d\n", p.verb, p.done, p.total)
	}
}

// each runs fn for every item, several at once, until the first error.
func each[T any](ctx context.Context, items []T, fn func(context.Context, T) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(tenantsAtOnce)
	for _, item := range items {
		if running.Err() == nil {
			group.Go(func() error { return fn(running, item) })
		}
	}
	return cmp.Or(group.Wait(), ctx.Err())
}
