package expr

import (
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
	"unicode/utf8"
)

// The size of a pattern stands for the time and memory that compiling it takes. Each instruction of its program
// counts one, and so does each byte of its text. Two things cost far more than that to parse.
const (
	// unicodeClassSize is for a class such as \pL, which is a table of some hundred ranges.
	unicodeClassSize = 200
	// foldedPerUnit is for a range under (?i), whose characters are gone through one by one, up to lastFolded.
	foldedPerUnit = 20
	lastFolded    = 0x1e943
)

var ignoresCase = regexp.MustCompile(`\(\?[imsU]*i`)

// parsingSize reads a pattern as a row of characters and escapes. It errs high, as it takes any dash for a range.
func parsingSize(text string) int {
	size := len(text) + unicodeClassSize*(strings.Count(text, `\p`)+strings.Count(text, `\P`))
	if !strings.Contains(text, "-") || !ignoresCase.MatchString(text) {
		return size
	}
	var from rune
	for text != "" {
		least, _, rest := nextCharacter(text)
		if text[0] == '-' && rest != "" {
			_, to, _ := nextCharacter(rest)
			size += int(max(min(to, lastFolded)-from, 0)) / foldedPerUnit
		}
		from, text = least, rest
	}
	return size
}

// nextCharacter returns bounds on the character that a pattern starts with, which may be an escape.
func nextCharacter(text string) (least, most rune, rest string) {
	if inner, ok := strings.CutPrefix(text, `\x{`); ok {
		after := strings.TrimLeft(inner, "0123456789abcdefABCDEF")
		code, err := strconv.ParseInt(inner[:len(inner)-len(after)], 16, 32)
		if err == nil && strings.HasPrefix(after, "}") {
			return rune(code), rune(code), after[1:]
		}
	}
	if text[0] == '\\' && len(text) > 1 {
		// No other escape gives more than an octal one.
		return 0, 0o777, text[2:]
	}
	r, width := utf8.DecodeRuneInString(text)
	return r, r, text[width:]
}

// countInstructions finds the length of a pattern's program without making it.
func countInstructions(text string) (int, error) {
	parsed, err := syntax.Parse(text, syntax.Perl)
	if err != nil {
		return 0, err
	}
	// Each program has one instruction to fail and one to match.
	return 2 + instructionsOf(parsed), nil
}

func instructionsOf(re *syntax.Regexp) int {
	inner := 0
	for _, sub := range re.Sub {
		inner += instructionsOf(sub)
	}
	switch re.Op {
	case syntax.OpLiteral:
		return len(re.Rune)
	case syntax.OpConcat:
		return max(inner, 1)
	case syntax.OpAlternate:
		return inner + len(re.Sub) - 1
	case syntax.OpCapture:
		return inner + 2
	case syntax.OpRepeat:
		if re.Max < 0 {
			return max(re.Min, 1)*inner + 1
		}
		return max(re.Max*inner+re.Max-re.Min, 1)
	}
	return inner + 1
}
