package egress

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// unacknowledged returns how many written bytes the other machine has yet to confirm, and whether it still can.
func unacknowledged(socket net.Conn) (waiting int, open bool) {
	tcp, ok := socket.(syscall.Conn)
	if !ok {
		return 0, true
	}
	raw, err := tcp.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			if waiting, _ = unix.IoctlGetInt(int(fd), unix.SIOCOUTQ); waiting > 0 {
				info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO)
				open = err == nil && info.State != unix.BPF_TCP_CLOSE
			}
		})
	}
	return waiting, open && err == nil
}
