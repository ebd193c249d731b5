// Package payload handles published JSON as text, so that key order, digits and escapes survive.
package payload

// Compact returns valid JSON without the whitespace between tokens, and how deeply it nests.
func Compact(valid []byte) (compact []byte, depth int) {
	compact = make([]byte, 0, len(valid))
	level := 0
	for i := 0; i < len(valid); i++ {
		switch valid[i] {
		case ' ', '\t', '\r', '\n':
			continue
		case '"':
			end := stringEnd(valid, i)
			compact = append(compact, valid[i:end]...)
			i = end - 1
			continue
		case '{', '[':
			level++
			depth = max(depth, level)
		case '}', ']':
			level--
		}
		compact = append(compact, valid[i])
	}
	return compact, depth
}

// stringEnd returns the index after the string literal that opens at start.
func stringEnd(text []byte, start int) int {
	for i := start + 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}
