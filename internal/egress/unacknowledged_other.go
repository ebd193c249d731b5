//go:build !linux

package egress

import "net"

// unacknowledged has nothing to go by on this system, so a finished write counts as sent.
func unacknowledged(net.Conn) (waiting int, open bool) { return 0, true }
