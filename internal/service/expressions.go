package service

import (
	"context"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/transform"
)

// checkExpressions compiles those that a change brings. It must come before the transaction, which others wait for.
// One that the endpoint has already is not checked again, so that stricter limits do not bar other edits.
func (sc *Scope) checkExpressions(ctx context.Context, stored domain.Controls, ch EndpointChange) error {
	changed := stored
	editExpressions(&changed, ch)
	// A transform with only blank fields is refused, where null clears it.
	newTransform := ch.Transform.Given() && (changed.Transform.IsZero() || changed.Transform != stored.Transform)
	newFilter := changed.Filter != stored.Filter
	if !newTransform && !newFilter {
		return nil
	}
	return sc.svc.lanes.Run(sc.share(ctx), nil, func() error {
		if newTransform {
			if _, err := transform.Compile(changed.Transform); err != nil {
				return err
			}
		}
		if newFilter {
			return filter.Check(changed.Filter)
		}
		return nil
	})
}

// editExpressions applies what checkExpressions has passed.
func editExpressions(c *domain.Controls, ch EndpointChange) {
	ch.Filter.Apply(&c.Filter)
	c.Filter = unlessBlank(c.Filter)
	ch.Transform.Apply(&c.Transform)
	c.Transform.Body = unlessBlank(c.Transform.Body)
	c.Transform.Text = unlessBlank(c.Transform.Text)
	c.Transform.Preset = domain.Preset(strings.ToLower(string(c.Transform.Preset)))
}

func unlessBlank(text string) string {
	if strings.TrimSpace(text) == "" {
		return ""
	}
	return text
}
