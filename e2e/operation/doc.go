// Package operation tests the real binary on awkward input, at its limits and in day-two operation.
package operation
