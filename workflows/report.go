package workflows

import (
	"fmt"
	"slices"
	"strings"

	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/activities"
)

// note keeps the latest report, and shows it in the Temporal UI as the workflow's current details. That adds nothing to the history.
func (d *deliveryRun) note(ctx workflow.Context, report activities.Report) {
	// A signal may arrive after a later result.
	if report.Last().Number < d.report.Last().Number {
		return
	}
	d.report = report
	var text string
	for _, a := range report.Attempts {
		text += fmt.Sprintf("- **Attempt %d** at %s: %s\n", a.Number, a.At, a.Outcome)
	}
	workflow.SetCurrentDetails(ctx, text)
}

// follow notes the reports of the retries for as long as ctx lasts.
func (d *deliveryRun) follow(ctx workflow.Context) {
	for workflow.Await(ctx, func() bool { return len(unreadReports(ctx)) > 0 }) == nil {
		for _, name := range unreadReports(ctx) {
			var report activities.Report
			if workflow.GetSignalChannel(ctx, name).ReceiveAsync(&report) {
				d.note(ctx, report)
			}
		}
	}
}

func unreadReports(ctx workflow.Context) []string {
	names := workflow.GetUnhandledSignalNames(ctx) //workflowcheck:ignore Their order is sorted out below.
	slices.Sort(names)
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, activities.AttemptSignalPrefix) })
}

// after labels a step in the UI's timeline with the attempt that it follows.
func (d *deliveryRun) after(step string) string {
	last := d.report.Last()
	if last.Number == 0 {
		return step
	}
	return fmt.Sprintf("%s after attempt %d: %s", step, last.Number, last.Outcome)
}
