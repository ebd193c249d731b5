package domain

import "flag"

// A fixed seed keeps the property tests repeatable. The flag -rapid.seed still overrides it.
func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}
