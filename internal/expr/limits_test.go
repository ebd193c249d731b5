package expr

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// nested puts inner within the format n times. The format knows its level as %[2]d, and the next as %[3]d.
func nested(format, inner string, n int) string {
	for level := n - 1; level >= 0; level-- {
		inner = fmt.Sprintf(format, inner, level, level+1)
	}
	return inner
}

func TestTypesThatGrowAreRefused(t *testing.T) {
	for _, expression := range []string{
		`[1]` + strings.Repeat(`.map(x,{x:x})`, 24) + `.size()>0`,
		`[[]]` + strings.Repeat(`.map(x,{x:x})`, 24) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,true,{x:x}).filter(x,true)`, 12) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,[[[[[[x]]]]]])`, 24) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,.type({x:x}))`, 24) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,optional.of({x:x}))`, 24) + `.size()>0`,
		nested(`[{x:x}].all(x,%[1]s)`, `true`, 20),
	} {
		_, err := CompileCondition("filter", expression)
		require.ErrorContains(t, err, "more than 32 parts", expression)
		assert.Equal(t, domain.Details{Field: "filter", Line: 1, Column: 1, Limit: 32}, domain.AsError(err).Details)
	}
}

func TestTypesThatAreDecidedLateDoNotGrow(t *testing.T) {
	doubling := nested(`v%[2]d=={v%[3]d:v%[3]d}&&%[1]s`, `true`, 24)
	for _, source := range []string{`[]`, `{}`, `[null.value()]`, `[data.?a["b"].value()]`, `(data+[])`} {
		_, err := CompileCondition("filter", nested(source+`.all(v%[2]d,%[1]s)`, doubling, 25))
		assert.NoError(t, err, source)
	}
}
