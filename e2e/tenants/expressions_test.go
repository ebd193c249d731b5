package tenants

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func dearExpressionsAreRefused(t *testing.T, d testkit.Deployment) {
	s := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), nil)
	for _, filter := range []string{
		"[1]" + strings.Repeat(".map(x,{x:x})", 24) + ".size()>0",
	} {
		for route, body := range map[string]testkit.JSON{
			"POST /endpoints":                             {"url": s.Receiver.URL, "eventTypes": []string{"*"}, "filter": filter},
			"PATCH /endpoints/" + s.Target.ID:             {"filter": filter},
			"POST /endpoints/" + s.Target.ID + "/preview": {"filter": filter},
		} {
			problem := s.Refused(http.StatusBadRequest, route, body)
			require.Equal(t, "filter", problem.Details.Field)
			require.Positive(t, problem.Details.Limit)
		}
	}
	require.Equal(t, "SUCCEEDED", s.Finished(s.PublishOne()).Status)
}
