package worker

import (
	"cmp"
	"context"
	"errors"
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
	if err != nil {
		return err
	}
	if len(missing) == 0 {
		return w.offerEventKey(ctx)
	}
	if err = w.addAttributes(ctx, missing); forbidden(err) {
		return await.GiveUp(errors.New("Hookline may not register its search attributes with Temporal; run: " + w.commandToAdd(missing)))
	} else if err == nil {
		// It then becomes usable together with the others.
		_ = w.addAttributes(ctx, []string{eventKey.GetName()})
	}
	return cmp.Or(err, errors.New("registered the search attributes, which take a few seconds to be usable"))
}

// offerEventKey tries to add the optional attribute. Workflows get it from the first call that finds it usable.
func (w *worker) offerEventKey(ctx context.Context) error {
	missing, err := w.missingAttributes(ctx, eventKey)
	if err != nil {
		return err
	}
	if w.hasEventKey.Store(len(missing) == 0); len(missing) == 0 {
		return nil
	}
	if err := w.addAttributes(ctx, missing); err != nil && !w.warnedOfEventKey.Swap(true) {
		w.cfg.Log.Warn("deliveries cannot be found by EventId in Temporal; to allow that, run: "+w.commandToAdd(missing), "error", err)
	}
	return nil
}

// missingAttributes finds out by a query, which needs no operator's rights.
func (w *worker) missingAttributes(ctx context.Context, keys ...temporal.SearchAttributeKeyKeyword) (names []string, err error) {
	for _, key := range keys {
		_, err := w.cfg.Temporal.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{
			Namespace: w.cfg.Namespace, PageSize: 1, Query: "WorkflowId = '-' AND " + key.GetName() + " = '-'",
		})
		if _, unknown := errors.AsType[*serviceerror.InvalidArgument](err); unknown {
			names = append(names, key.GetName())
		} else if err != nil {
			return nil, err
		}
	}
	return names, nil
}

func (w *worker) addAttributes(ctx context.Context, names []string) error {
	types := map[string]enums.IndexedValueType{}
	for _, name := range names {
		types[name] = enums.INDEXED_VALUE_TYPE_KEYWORD
	}
	_, err := w.cfg.Temporal.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: w.cfg.Namespace, SearchAttributes: types})
	return err
}

func (w *worker) commandToAdd(names []string) string {
	return "temporal operator search-attribute create --namespace " + w.cfg.Namespace + " --name " + strings.Join(names, " --type Keyword --name ") + " --type Keyword"
}
