package expr

import (
	"errors"
	"slices"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"

	"github.com/hookline/hookline/internal/domain"
)

// CEL reserves the name type, so a parsed expression has it renamed to this, which no expression can spell.
const typeVariable = "@type"

// dialect is what sets conditions and values apart.
type dialect struct {
	environment func() (*environment, error)
	maxLength   int
	rewrites    []func(*cel.Ast)
	// checkResult refuses a type that the whole expression may not have.
	checkResult func(*cel.Type) error
}

var (
	conditions = dialect{
		environment: sync.OnceValues(func() (*environment, error) { return newEnvironment() }),
		maxLength:   MaxCondition,
		rewrites:    []func(*cel.Ast){renameType, chargeTurns, guardKeys, guardItems, weighOperands},
		checkResult: func(result *cel.Type) error {
			if result != cel.BoolType && result != cel.DynType {
				return faultOfWhole("it gives " + result.String() + ", not true or false")
			}
			return nil
		},
	}
	values = dialect{
		environment: sync.OnceValues(func() (*environment, error) {
			// A condition runs before its event is stored, and so cannot know its ID.
			id := cel.Variable("id", cel.StringType)
			return newEnvironment(id, cel.Variable("occurredAt", cel.TimestampType), declareObject())
		}),
		maxLength: MaxValue,
		rewrites:  []func(*cel.Ast){renameType, chargeTurns, guardKeys, keepKeyOrder, guardItems, weighOperands},
		checkResult: func(result *cel.Type) error {
			if result.Kind() == types.TypeKind {
				return faultOfWhole("it gives a type, which JSON cannot hold")
			}
			return nil
		},
	}
)

type environment struct {
	*cel.Env
	// metered has the functions that pay as they go.
	metered map[string]meteredFunction
}

func newEnvironment(more ...cel.EnvOption) (*environment, error) {
	texts, err := declareTextFunctions()
	if err != nil {
		return nil, err
	}
	env, err := cel.NewEnv(slices.Concat(texts, declareGuards(), more, []cel.EnvOption{
		cel.Variable(typeVariable, cel.StringType),
		cel.Variable("data", cel.DynType),
		cel.Variable("attributes", cel.MapType(cel.StringType, cel.DynType)),
		cel.OptionalTypes(cel.OptionalTypesVersion(1)),
		cel.CrossTypeNumericComparisons(true),
	})...)
	if err != nil {
		return nil, err
	}
	metered, err := meterFunctions(env)
	return &environment{env, metered}, err
}

// What a program keeps on the heap, in bytes. The tests hold these against what they measure.
const (
	bytesPerProgram = 4 << 10
	bytesPerPart    = 200
	// bytesPerPatternUnit is for each unit of a pattern's size.
	bytesPerPatternUnit = 100
)

// compile takes each stage only once the one before has shown that it can be afforded.
func (d dialect) compile(field, expression string, within limits) (program, error) {
	if err := domain.CheckText(field, expression, d.maxLength); err != nil {
		return program{}, err
	}
	env, err := d.environment()
	if err != nil {
		return program{}, err
	}
	tree, err := d.check(env, expression, within)
	if err != nil {
		return program{}, err
	}
	patterns := &constantPatterns{limit: within.patterns}
	planned, err := env.Program(tree, cel.CustomDecoratorV2(meterCalls(env.metered, patterns)))
	if errors.Is(err, ErrUnaffordable) {
		return program{}, err
	} else if err != nil {
		return program{}, faultOfWhole(err.Error())
	}
	size := bytesPerProgram + 2*len(expression)
	size += bytesPerPart * ast.NodeCount(tree.NativeRep())
	size += bytesPerPatternUnit * patterns.size
	return program{planned, int64(size)}, nil
}

func (d dialect) check(env *environment, expression string, within limits) (*cel.Ast, error) {
	tree, err := parse(env.Env, expression, within)
	if err != nil {
		return nil, err
	}
	steps := estimate(tree.NativeRep().Expr())
	for _, rewrite := range d.rewrites {
		rewrite(tree)
	}
	if err := surveyTypes(env.Env, tree, within); err != nil {
		return nil, err
	}
	tree, issues := env.Check(tree)
	if faults := issues.Errors(); len(faults) > 0 {
		return nil, firstFault(faults)
	}
	if steps > leastBudget && !within.lenient {
		return nil, &limitError{tooManySteps, leastBudget}
	}
	return tree, d.checkResult(tree.OutputType())
}
