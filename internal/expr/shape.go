package expr

// shape is the outline of a type: where it holds other types. It covers the type that CEL's checker
// will find, and may be larger. A nil shape holds nothing, like a number or a value of the event.
type shape struct {
	// Only a map has a key. A list, an optional value and a type hold just a value.
	key, value *shape
	isMap      bool
	// parts counts this type and all within it, as often as the checker would write each out.
	parts int
}

func holding(value *shape) *shape {
	return &shape{value: value, parts: 1 + value.size()}
}

func mapping(key, value *shape) *shape {
	return &shape{key: key, value: value, isMap: true, parts: 1 + key.size() + value.size()}
}

func (s *shape) size() int {
	if s == nil {
		return 1
	}
	return s.parts
}

func (s *shape) content() *shape {
	if s == nil {
		return nil
	}
	return s.value
}

// item covers what a loop gets: the values of a list, or the keys of a map.
func (s *shape) item() *shape {
	if s == nil {
		return nil
	}
	return overlay(s.key, s.value)
}

// member covers what a field or an index gives. That of an optional value is optional too.
func (s *shape) member() *shape {
	if s == nil {
		return holding(nil)
	}
	return overlay(s.value, holding(s.value.content()))
}

// overlay covers both shapes.
func overlay(a, b *shape) *shape {
	switch {
	case a == nil || a == b:
		return b
	case b == nil:
		return a
	case a.isMap || b.isMap:
		return mapping(overlay(a.key, b.key), overlay(a.value, b.value))
	}
	return holding(overlay(a.value, b.value))
}
