package engine

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/server/common/log/tag"
)

func TestACallThatItsCallerCancelledIsNoWarning(t *testing.T) {
	var output strings.Builder
	l := newLogger(slog.New(slog.NewTextHandler(&output, nil)))
	l.audible.Store(true)

	l.Error("service failures", tag.Error(errors.New("Unable to get namespace default info with error: context canceled")))
	l.Error("service failures", tag.Error(errors.New("context canceled while waiting for connections to become ready")))
	require.Empty(t, output.String())

	l.Error("service failures", tag.Error(errors.New("Unable to get namespace default info with error: context deadline exceeded")))
	require.Contains(t, output.String(), "level=WARN")
}
