package domain

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// streakOf counts backward to the last success or enabling, where Judge counts forward.
func streakOf(outcomes []Outcome) (n int) {
	for _, o := range slices.Backward(outcomes) {
		if o == OutcomeSucceeded || o == OutcomeEnabled {
			break
		}
		if o != OutcomeDisabled {
			n++
		}
	}
	return n
}

func drawHealthLog(t *rapid.T) HealthLog {
	outcome := rapid.SampledFrom([]Outcome{OutcomeFailed, OutcomeFailed, OutcomeFailed, OutcomeSucceeded, OutcomeSucceeded, OutcomeEnabled, OutcomeDisabled, OutcomeGone})
	return HealthLog{
		Rule:     HealthRule{DisableAfter: rapid.IntRange(0, 5).Draw(t, "disableAfter")},
		State:    HealthState{Status: Active},
		Outcomes: rapid.SliceOfN(outcome, 0, 30).Draw(t, "outcomes"),
	}
}

func TestJudgeAgreesWithAPlainModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		log := drawHealthLog(t)
		var want, got []int
		for i, o := range log.Outcomes {
			if n := streakOf(log.Outcomes[:i+1]); o == OutcomeGone || n > 0 && n == log.Rule.DisableAfter {
				want = []int{n}
				break
			}
		}
		verdict := log.Judge("e")
		for _, action := range verdict.Actions {
			if action.Notice == NoticeDisabled {
				got = append(got, action.Count)
			}
		}
		require.Equal(t, want, got, "it disables once, at the first outcome that trips the rule")
		require.Equal(t, want != nil, verdict.State.Status == Disabled)
		require.Equal(t, streakOf(log.Outcomes), verdict.State.ConsecutiveFailures)
	})
}

func TestJudgeDoesNotCareWhereTheLogIsCut(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		log := drawHealthLog(t)
		cut := rapid.IntRange(0, len(log.Outcomes)).Draw(t, "cut")
		first := HealthLog{Rule: log.Rule, State: log.State, Outcomes: log.Outcomes[:cut]}.Judge("e")
		second := HealthLog{Rule: log.Rule, State: first.State, Outage: Outage{Announced: first.Announced}, Outcomes: log.Outcomes[cut:]}.Judge("e")
		second.Actions = append(first.Actions, second.Actions...)
		require.Equal(t, log.Judge("e"), second)
	})
}
