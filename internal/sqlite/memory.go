package sqlite

import (
	"modernc.org/libc"
	"modernc.org/libc/sys/types"
)

// The driver's allocator gives a page back to the system as soon as its last block is freed, so a
// scratch buffer of a size that nothing else has costs an mmap and a munmap on each statement.
// One block of each size, never freed, keeps those pages mapped.
func init() {
	tls := libc.NewTLS()
	defer tls.Close()
	for size := types.Size_t(16); size <= 16<<10; size *= 2 {
		libc.Xmalloc(tls, size)
	}
}
