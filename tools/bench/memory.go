package main

import (
	"fmt"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

const (
	// memoryCeiling, in MB, is where a server is killed, before it takes the machine with it.
	memoryCeiling = 3000
	memoryGap     = 100 * time.Millisecond
)

// memoryWatch follows a process's peak, which cannot be read once the process has ended.
type memoryWatch struct {
	process *rig.Process

	mu   sync.Mutex
	peak float64
}

func watchMemory(process *rig.Process) *memoryWatch {
	w := &memoryWatch{process: process}
	go func() {
		for w.read() < memoryCeiling {
			select {
			case <-process.Exited():
				return
			case <-time.After(memoryGap):
			}
		}
		process.Kill()
	}()
	return w
}

func (w *memoryWatch) read() float64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	if peak, err := megabytes(w.process.PID(), "VmHWM"); err == nil {
		w.peak = max(w.peak, peak)
	}
	return w.peak
}

func (w *memoryWatch) String() string {
	peak := w.read()
	if peak >= memoryCeiling {
		return fmt.Sprintf("killed at %.0f MB", peak)
	}
	select {
	case <-w.process.Exited():
		return fmt.Sprintf("crashed after a peak of %.0f MB", peak)
	default:
		return fmt.Sprintf("peak %.0f MB", peak)
	}
}
