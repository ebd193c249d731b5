package domain

// Optional is a field of a change: left alone, cleared, or given a value.
type Optional[T any] struct {
	Set   bool
	Null  bool
	Value T
}

// Some returns a field that is given.
func Some[T any](value T) Optional[T] { return Optional[T]{Set: true, Value: value} }

// Null returns a field that is cleared.
func Null[T any]() Optional[T] { return Optional[T]{Set: true, Null: true} }

// Given reports whether the field has a value.
func (o Optional[T]) Given() bool { return o.Set && !o.Null }

// Apply overwrites target if the field is set, with the zero value if it is cleared.
func (o Optional[T]) Apply(target *T) {
	if o.Set {
		*target = o.Value
	}
}

// Pointer returns the value, or nil if there is none.
func (o Optional[T]) Pointer() *T {
	if !o.Given() {
		return nil
	}
	return &o.Value
}
