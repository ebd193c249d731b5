package engine

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.temporal.io/server/common/log/tag"
	"golang.org/x/time/rate"
)

// logger passes the server's errors to our log, a few a second at most. Its chatter, and
// the errors of services that meet each other half started or half stopped, are debug lines.
type logger struct {
	to      *slog.Logger
	audible atomic.Bool
	limit   *rate.Limiter
}

func newLogger(to *slog.Logger) *logger {
	return &logger{to: to.With("component", "temporal"), limit: rate.NewLimiter(rate.Every(time.Second), 10)}
}

func (l *logger) write(level slog.Level, message string, tags []tag.Tag) {
	if !l.to.Enabled(context.Background(), level) {
		return
	}
	attrs := make([]slog.Attr, len(tags))
	for i, t := range tags {
		attrs[i] = slog.Any(t.Key(), t.Value())
	}
	l.to.LogAttrs(context.Background(), level, message, attrs...)
}

func (l *logger) Debug(string, ...tag.Tag)               {}
func (l *logger) Info(string, ...tag.Tag)                {}
func (l *logger) Warn(message string, tags ...tag.Tag)   { l.write(slog.LevelDebug, message, tags) }
func (l *logger) DPanic(message string, tags ...tag.Tag) { l.Error(message, tags...) }

func (l *logger) Error(message string, tags ...tag.Tag) {
	if l.audible.Load() && !slices.ContainsFunc(tags, isCancellation) && l.limit.Allow() {
		l.write(slog.LevelWarn, message, tags)
	} else {
		l.write(slog.LevelDebug, message, tags)
	}
}

// isCancellation finds a call whose caller left, as the worker does when it stops. The server keeps only the text of that error.
func isCancellation(t tag.Tag) bool {
	return t.Key() == "error" && strings.Contains(fmt.Sprint(t.Value()), context.Canceled.Error())
}

func (l *logger) Panic(message string, tags ...tag.Tag) {
	l.write(slog.LevelError, message, tags)
	panic(message)
}

func (l *logger) Fatal(message string, tags ...tag.Tag) {
	l.write(slog.LevelError, message, tags)
	os.Exit(1)
}
