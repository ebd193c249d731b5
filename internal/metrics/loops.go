package metrics

// Loop names background work that goes through items of all tenants.
type Loop string

// The loops that can set an item aside.
const (
	LoopAttempts     Loop = "attempts"
	LoopCertificates Loop = "certificates"
	LoopDispatch     Loop = "dispatch"
	LoopHealth       Loop = "health"
	LoopJobs         Loop = "jobs"
	LoopMails        Loop = "mails"
	LoopNotices      Loop = "notices"
	LoopRetention    Loop = "retention"
	LoopSignals      Loop = "signals"
	LoopStarts       Loop = "starts"
	LoopSweep        Loop = "sweep"
)

var loops = []Loop{
	LoopAttempts, LoopCertificates, LoopDispatch, LoopHealth, LoopJobs, LoopMails,
	LoopNotices, LoopRetention, LoopSignals, LoopStarts, LoopSweep,
}

// SetAside counts an item that a loop could not deal with.
func (m *Metrics) SetAside(loop Loop) { m.setAside.WithLabelValues(string(loop)).Inc() }
