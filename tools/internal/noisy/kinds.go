package noisy

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// Kind is one way to be noisy. Each has an event type of its own, so that one tenant can make them all at once.
type Kind struct {
	Name string
	// About completes "beside …".
	About   string
	prepare func(*Neighbour, context.Context) error
}

// Crowd keeps a backlog for many healthy endpoints.
var Crowd = Kind{"crowd", "a backlog for a crowd of healthy endpoints", (*Neighbour).crowd}

// Kinds are all that there are.
var Kinds = []Kind{
	{"maps", "saves and previews of 24 nested maps", saving("maps", nestedMaps)},
	{"patterns", "saves and previews of huge patterns", saving("patterns", hugePattern)},
	{"computed", "patterns that are built at run time", saving("computed", computedPattern)},
	{"filters", "large events for many dear filters", (*Neighbour).filters},
	{"replays", "replays through a dear filter", (*Neighbour).replays},
	{"large", "events of 1 MB for endpoints that hang", (*Neighbour).large},
	{"hanging", "several tenants whose endpoints hang for a minute", (*Neighbour).hanging},
	Crowd,
	{"erasures", "erasures of events with many deliveries", (*Neighbour).erasures},
	{"reads", "heavy reads, slow reads and slow uploads", (*Neighbour).reads},
	{"failing", "failing endpoints with quick retries", (*Neighbour).failing},
}

// Names lists the kinds, as Choose takes them.
func Names() string {
	var names []string
	for _, kind := range Kinds {
		names = append(names, kind.Name)
	}
	return strings.Join(names, ",")
}

// Choose reads a list of names with commas between them, which may be empty.
func Choose(names string) (kinds []Kind, err error) {
	if names == "" {
		return nil, nil
	}
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(Kinds, func(kind Kind) bool { return kind.Name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no noise %q; choose from %s", name, Names())
		}
		kinds = append(kinds, Kinds[i])
	}
	return kinds, nil
}
