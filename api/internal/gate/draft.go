package gate

import (
	"bytes"
	"cmp"
	"maps"
	"net/http"
)

// draft is an answer in memory, of which the client has seen nothing.
type draft struct {
	header http.Header
	status int
	body   bytes.Buffer
}

// newDraft starts with the headers that w has so far.
func newDraft(w http.ResponseWriter) *draft { return &draft{header: w.Header().Clone()} }

func (d *draft) Header() http.Header { return d.header }

func (d *draft) WriteHeader(status int) { d.status = cmp.Or(d.status, status) }

func (d *draft) Write(p []byte) (int, error) { return d.body.Write(p) }

func (d *draft) send(w http.ResponseWriter) {
	clear(w.Header())
	maps.Copy(w.Header(), d.header)
	w.WriteHeader(cmp.Or(d.status, http.StatusOK))
	_, _ = d.body.WriteTo(w) // The client has gone; there is no one to tell.
}
