package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/await"
)

var (
	tenantKey    = temporal.NewSearchAttributeKeyKeyword("TenantId")
	endpointKey  = temporal.NewSearchAttributeKeyKeyword("EndpointId")
	eventTypeKey = temporal.NewSearchAttributeKeyKeyword("EventType")
	// eventKey is optional, so that a worker without an operator's rights can be upgraded unaided.
	eventKey = temporal.NewSearchAttributeKeyKeyword("EventId")
)

func (w *worker) ensureSearchAttributes(ctx context.Context) error {
	missing, err := w.missingAttributes(ctx, tenantKey, endpointKey, eventTypeKey)
	if _, clashes := errors.AsType[clash](err); clashes {
		return await.GiveUp(err)
	} else if err != nil {
		return err
	}
	if len(missing) == 0 {
		return w.offerEventKey(ctx)
	}
	if err = w.addAttributes(ctx, missing); forbidden(err) {
		return await.GiveUp(errors.New("Hookline may not register its search attributes with Temporal; " + w.howToAdd(missing)))
	} else if err == nil {
		// It then becomes usable together with the others.
		_ = w.addAttributes(ctx, []string{eventKey.GetName()})
	}
	return cmp.Or(err, errors.New("registered the search attributes, which take a few seconds to be usable"))
}

// offerEventKey tries to add the optional attribute. Workflows get it from the first call that finds it usable.
func (w *worker) offerEventKey(ctx context.Context) error {
	missing, err := w.missingAttributes(ctx, eventKey)
	if _, clashes := errors.AsType[clash](err); clashes {
		w.warnOfEventKey("error", err)
		return nil
	} else if err != nil {
		return err
	}
	if w.hasEventKey.Store(len(missing) == 0); len(missing) == 0 {
		return nil
	}
	if err := w.addAttributes(ctx, missing); err != nil && ctx.Err() == nil {
		w.warnOfEventKey("remedy", w.howToAdd(missing), "error", err)
	}
	return nil
}

func (w *worker) warnOfEventKey(args ...any) {
	if !w.warnedOfEventKey.Swap(true) {
		w.cfg.Log.Warn("deliveries cannot be found by EventId in Temporal", args...)
	}
}

// clash is the error for an attribute that someone else has defined with another type.
type clash struct{ error }

// missingAttributes finds out by queries, which need no operator's rights.
func (w *worker) missingAttributes(ctx context.Context, keys ...temporal.SearchAttributeKeyKeyword) (names []string, err error) {
	for _, key := range keys {
		name := key.GetName()
		exists, err := w.understands(ctx, name+" IS NULL")
		if err == nil && exists {
			err = w.checkType(ctx, name)
		}
		if err != nil {
			return nil, err
		} else if !exists {
			names = append(names, name)
		}
	}
	return names, nil
}

func (w *worker) understands(ctx context.Context, condition string) (bool, error) {
	_, err := w.cfg.Temporal.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{
		Namespace: w.cfg.Namespace, PageSize: 1, Query: "WorkflowId = '-' AND " + condition,
	})
	if _, refused := errors.AsType[*serviceerror.InvalidArgument](err); refused {
		return false, nil
	}
	return err == nil, err
}

// checkType makes sure that an attribute which exists can hold a word, as a Keyword or a Text can.
func (w *worker) checkType(ctx context.Context, name string) error {
	listed, err := w.cfg.Temporal.OperatorService().ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: w.cfg.Namespace})
	found := "another type"
	if kind, ok := listed.GetCustomAttributes()[name]; ok {
		if found = "the type " + kind.String(); kind == enums.INDEXED_VALUE_TYPE_KEYWORD || kind == enums.INDEXED_VALUE_TYPE_TEXT {
			return nil
		}
	} else if err != nil && !forbidden(err) {
		return err
	} else if takesWords, err := w.understands(ctx, name+" = 'a'"); takesWords || err != nil {
		return err
	}
	return clash{fmt.Errorf("the search attribute %s of the Temporal namespace %s has %s, and Hookline needs a Keyword; give Hookline a namespace of its own with --temporal-namespace",
		name, w.cfg.Namespace, found)}
}

func (w *worker) addAttributes(ctx context.Context, names []string) error {
	types := map[string]enums.IndexedValueType{}
	for _, name := range names {
		types[name] = enums.INDEXED_VALUE_TYPE_KEYWORD
	}
	_, err := w.cfg.Temporal.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: w.cfg.Namespace, SearchAttributes: types})
	return err
}

func (w *worker) howToAdd(names []string) string {
	return remedy(
		"tcld namespace search-attributes add --namespace "+w.cfg.Namespace+" --search-attribute "+strings.Join(names, "=Keyword --search-attribute ")+"=Keyword",
		"temporal operator search-attribute create --namespace "+w.cfg.Namespace+" --name "+strings.Join(names, " --type Keyword --name ")+" --type Keyword")
}

// remedy names both commands, since a private link or a proxy hides whether an address is Temporal Cloud's.
func remedy(cloud, selfHosted string) string {
	return "on Temporal Cloud, run: " + cloud + " ; on a server of your own, run: " + selfHosted
}
