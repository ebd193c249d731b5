package fair

const (
	// smallShare is the part of what is free that a tenant may hold even when only the reserve is left.
	smallShare = 32
	// levelOff stops a tenant once it holds this many times the shared room that is free. So what a large holder gives
	// back goes to the smaller ones.
	levelOff = 64
)

// Limits say how room is divided.
type Limits struct {
	Size int
	// Reserve is the part of Size that is kept for tenants that hold nothing, or little.
	Reserve int
	// Most is what one tenant may hold. Zero is all but the reserve.
	Most int
}

// Room counts what tenants hold of something. It is not safe for concurrent use.
type Room struct {
	Limits
	used int
	held map[string]int
}

// Allows reports whether a tenant may take n more.
func (r *Room) Allows(tenant string, n int) bool {
	free, held := r.Size-r.used, r.held[tenant]
	switch {
	case n > free:
		return false
	case held == 0:
		return true
	case r.Most > 0 && held+n > r.Most:
		return false
	case held+n <= free/smallShare:
		return true
	}
	shared := free - r.Reserve
	return n <= shared && held < levelOff*shared
}

// Take counts n as the tenant's, whether or not that is allowed.
func (r *Room) Take(tenant string, n int) {
	if r.held == nil {
		r.held = map[string]int{}
	}
	r.used += n
	r.held[tenant] += n
	if r.held[tenant] == 0 {
		delete(r.held, tenant)
	}
}

// Give returns what was taken.
func (r *Room) Give(tenant string, n int) { r.Take(tenant, -n) }

// Used is what all tenants hold.
func (r *Room) Used() int { return r.used }

// Held is what one tenant holds.
func (r *Room) Held(tenant string) int { return r.held[tenant] }

// Left is about how much more a tenant could take now.
func (r *Room) Left(tenant string) int {
	free := r.Size - r.used
	return max(free-r.Reserve, free/smallShare-r.held[tenant], 0)
}
