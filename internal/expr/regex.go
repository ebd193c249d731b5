package expr

import (
	"regexp"

	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"
)

const (
	// The work of a match is its text's bytes times its program's instructions, which {0,999} makes very many.
	regexWorkPerStep = 200
	// maxRegexWork bounds all matches of one evaluation. Their price is low for the worst patterns, since most stop
	// early or follow one path, so a large event's budget alone would allow a minute.
	maxRegexWork = 256 << 20

	// These bound a pattern that is known only at run time.
	maxComputedBytes   = 2048
	maxComputedProgram = 200
	// maxComputedKept is how many such patterns an evaluation keeps, so that a loop pays once to compile each.
	maxComputedKept = 64
	// stepsPerCompile is paid besides a step for each unit of the pattern's size.
	stepsPerCompile = 10
)

// pattern is a compiled regular expression.
type pattern struct {
	compiled     *regexp.Regexp
	instructions int
}

// compilePattern tells afford the size of each stage before it takes it, and stops at its error.
func compilePattern(text string, afford func(size, instructions int) error) (*pattern, error) {
	if err := afford(parsingSize(text), 0); err != nil {
		return nil, err
	}
	instructions, err := countInstructions(text)
	if err != nil {
		return nil, err
	}
	if err := afford(instructions, instructions); err != nil {
		return nil, err
	}
	// The empty group changes no match. It keeps Go from making a one-pass program of a pattern that starts with ^,
	// which copies a class for each instruction, and takes cubic time for a row of optional letters.
	compiled, err := regexp.Compile("()" + text)
	if err != nil {
		return nil, err
	}
	return &pattern{compiled, instructions}, nil
}

func (p *pattern) match(m *meter, args []ref.Val) ref.Val {
	text, ok := args[0].(types.String)
	if !ok {
		return types.NoSuchOverloadErr()
	}
	work := (1 + len(text)) * p.instructions
	m.pay(work / regexWorkPerStep)
	m.scanned += work
	if m.scanned > maxRegexWork {
		m.stop()
	}
	return types.Bool(p.compiled.MatchString(string(text)))
}

// constantPatterns compiles the patterns that one expression spells out, within one limit for them all.
type constantPatterns struct {
	limit, size int
	byText      map[string]*pattern
}

func constantPatternOf(call interpreter.InterpretableCall) (text string, isConstant bool) {
	if call.Function() != overloads.Matches {
		return "", false
	}
	constant, ok := call.Args()[1].(interpreter.InterpretableConst)
	if !ok {
		return "", false
	}
	value, ok := constant.Value().(types.String)
	return string(value), ok
}

func (c *constantPatterns) compile(text string) (*pattern, error) {
	if p, known := c.byText[text]; known {
		return p, nil
	}
	p, err := compilePattern(text, func(size, _ int) error {
		c.size += size
		if c.size > c.limit {
			return &limitError{patternsTooDear, c.limit}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if c.byText == nil {
		c.byText = map[string]*pattern{}
	}
	c.byText[text] = p
	return p, nil
}

func matchComputed(m *meter, args []ref.Val) ref.Val {
	text, ok := args[1].(types.String)
	if !ok {
		return types.NoSuchOverloadErr()
	}
	p, err := m.pattern(string(text))
	if err != nil {
		return types.WrapErr(err)
	}
	return p.match(m, args)
}

func (m *meter) pattern(text string) (*pattern, error) {
	if len(text) > maxComputedBytes {
		m.stop()
	}
	m.pay(len(text) / bytesPerStep)
	if p, known := m.patterns[text]; known {
		return p, nil
	}
	m.pay(stepsPerCompile)
	p, err := compilePattern(text, func(size, instructions int) error {
		if size > whenSaved.patterns || instructions > maxComputedProgram {
			m.stop()
		}
		m.pay(size)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if m.patterns == nil {
		m.patterns = map[string]*pattern{}
	}
	if len(m.patterns) < maxComputedKept {
		m.patterns[text] = p
	}
	return p, nil
}
