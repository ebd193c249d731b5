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
	// product and flag say in an error which server is meant.
	product, flag string
}

// NewClient takes the address of a Hookline server and a key.
func NewClient(address, key string) (*Client, error) {
	return newClient("Hookline", "--url", address, key,
		"give a key in HOOKLINE_KEY or --key: the admin key, or a service key with the scopes tenants:manage and webhooks:manage")
}

// NewSvixClient takes the address of a Svix server and a token for it.
func NewSvixClient(address, token string) (*Client, error) {
	return newClient("Svix", "--from-svix", address, token, "give the Svix server's token in SVIX_AUTH_TOKEN or --svix-token")
}

func newClient(product, flag, address, key, lackingKey string) (*Client, error) {
	if !strings.Contains(address, "://") {
		return nil, fmt.Errorf("%s must start with https:// or http://, as in https://%s", flag, address)
	}
	target, err := domain.ParseTarget(flag, address)
	if key = strings.TrimSpace(key); key == "" {
		err = errors.New(lackingKey)
	}
	return &Client{product: product, flag: flag, url: strings.TrimSuffix(strings.TrimRight(target.Text, "/"), "/api/v1"), key: key, http: &http.Client{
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
		return true, fmt.Errorf("cannot reach %s at %s (%w); check %s", c.product, c.url, errors.Unwrap(err), c.flag)
	}
	defer func() { _ = response.Body.Close() }()
	reply, err := io.ReadAll(response.Body)
	if err != nil {
		return true, fmt.Errorf("the reply from %s was cut short: %w", c.url, err)
	}
	if response.StatusCode/100 == 2 && json.Unmarshal(reply, out) == nil {
		return false, nil
	}
	return response.StatusCode > http.StatusNotImplemented, refusal{c.reasonOf(response, reply), response.StatusCode}
}

// refusal is the error in a reply, with its status.
type refusal struct {
	error
	status int
}

func (r refusal) Unwrap() error { return r.error }

// svixCodes go by the status, since Svix has many codes for each.
var svixCodes = map[int]domain.Code{
	http.StatusUnprocessableEntity: domain.BadRequest, http.StatusNotFound: domain.NotFound,
	http.StatusTooManyRequests: domain.RateLimited, http.StatusRequestEntityTooLarge: domain.TooLarge,
}

// reasonOf reads an error in Hookline's envelope or in either of Svix's.
func (c *Client) reasonOf(response *http.Response, reply []byte) error {
	var envelope struct {
		Error  string
		Code   domain.Code
		Detail json.RawMessage
	}
	var detail string
	var faults []struct{ Msg string }
	switch code := cmp.Or(svixCodes[response.StatusCode], domain.Internal); {
	case json.Unmarshal(reply, &envelope) == nil && envelope.Error != "" && envelope.Code != "":
		return &domain.Error{Code: envelope.Code, Message: envelope.Error}
	case json.Unmarshal(envelope.Detail, &faults) == nil && len(faults) > 0:
		return &domain.Error{Code: code, Message: faults[0].Msg}
	case json.Unmarshal(envelope.Detail, &detail) == nil:
		return domain.Errorf(code, "%s answered %s: %s", c.url, response.Status, detail)
	default:
		// A proxy's 404 must not pass for a record that has been deleted.
		if code == domain.NotFound {
			code = domain.Internal
		}
		return domain.Errorf(code, "%s answered %s, and not as %s's API does; check %s", c.url, response.Status, c.product, c.flag)
	}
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

// listOurs reads every page of one of Hookline's lists.
func listOurs[T any](ctx context.Context, c *Client, path string) (items []T, err error) {
	for cursor, more := "", true; more; {
		var page domain.List[T]
		if err := c.call(ctx, http.MethodGet, fmt.Sprintf("%s?limit=%d&cursor=%s", path, domain.MaxPageSize, cursor), nil, &page); err != nil {
			return nil, err
		}
		items, cursor, more = append(items, page.Items...), page.NextCursor, page.HasMore
	}
	return items, nil
}
