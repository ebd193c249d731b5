package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hookline/hookline/internal/rig"
)

const (
	searchedEvents = 1_000_000
	// needle is in the oldest event alone, so a search from the newest end reads them all.
	needle = "order 7741"
)

var scrubbed = regexp.MustCompile(`erased data has left the files.*durationMs=(\d+)`)

// searching times support's requests against a tenant with a million events, which go to no endpoint.
func (b *bench) searching() error {
	in, err := b.start(direct, 0, "/")
	if err == nil {
		err = in.timeSupport("SQLite: ")
	}
	if err != nil {
		return err
	}
	if !rig.Until(b.ctx, patience, func() bool { return scrubbed.MatchString(in.server.Output()) }) {
		return errors.New("the erased event never left the files")
	}
	milliseconds, err := strconv.ParseFloat(scrubbed.FindStringSubmatch(in.server.Output())[1], 64)
	b.add("SQLite: clearing erased bytes from the files", goal{}, "%.1f s", milliseconds/1000)
	return err
}

func (b *bench) searchingPostgres() error {
	c, err := b.startCluster(direct, 0, false)
	if err != nil {
		return err
	}
	return c.timeSupport("PostgreSQL: ")
}

func (in *install) timeSupport(name string) error {
	to, err := in.addTenant()
	if err != nil {
		return err
	}
	to.eventType = "bench.search"
	in.lanes = []lane{to}
	oldest, err := rig.Call[rig.Event](in.ctx, to.client, http.MethodPost, to.path+"/events",
		map[string]any{"type": "bench.rare", "idempotencyKey": "oldest", "data": map[string]string{"note": needle}})
	in.pause(10 * time.Millisecond)
	soon := url.QueryEscape(time.Now().Format(time.RFC3339Nano))
	if err = errors.Join(err, in.fill(searchedEvents)); err != nil {
		return err
	}
	byText := "q=" + url.QueryEscape(needle)
	var requests []time.Duration
	var longest time.Duration
	for _, path := range []string{to.path + "/events", "/api/v1/events"} {
		for _, filter := range []string{byText, "type=bench.rare", "idempotencyKey=oldest", "until=" + soon} {
			began := time.Now()
			samples, err := in.find(path+"?order=desc&"+filter, oldest.ID)
			if err != nil {
				return err
			}
			requests, longest = append(requests, samples...), max(longest, time.Since(began))
			in.progress("%s?%s: %d requests in %s", path, filter, len(samples), time.Since(began).Round(time.Millisecond))
		}
	}
	slowest := percentile(requests, 100)
	in.add(name+"slowest request of a search in a million events", atMost(slowest, 1000, " ms"), "%.0f ms", slowest)
	in.add(name+"longest whole search", goal{}, "%.1f s", longest.Seconds())
	return errors.Join(in.publishBesideSearch(name, to.path+"/events?"+byText+"s"), in.timeErasure(name, to))
}

// find follows a search's cursor until it yields the event, and times each request.
func (in *install) find(query, eventID string) (samples []time.Duration, err error) {
	page := rig.List[rig.Event]{HasMore: true}
	for page.HasMore && len(page.Items) == 0 && err == nil {
		began := time.Now()
		page, err = rig.Call[rig.List[rig.Event]](in.ctx, in.server.Client, http.MethodGet, query+"&cursor="+page.NextCursor, nil)
		samples = append(samples, time.Since(began))
	}
	if err == nil && (len(page.Items) != 1 || page.Items[0].ID != eventID) {
		err = fmt.Errorf("%s found %d events, and not just the oldest", query, len(page.Items))
	}
	return samples, err
}

// publishBesideSearch compares the intake beside four endless searches with that before and after them.
func (in *install) publishBesideSearch(name, fruitless string) error {
	var rates [3]float64
	for i, searchers := range []int{0, 4, 0} {
		var group errgroup.Group
		began, before, done := time.Now(), in.accepted.Load(), after(in.window/2)
		for range searchers {
			group.Go(func() (err error) {
				for !done() && err == nil {
					_, err = rig.Call[struct{}](in.ctx, in.server.Client, http.MethodGet, fruitless, nil)
				}
				return err
			})
		}
		err := in.publish(1, 0, done)
		rates[i] = float64(in.accepted.Load()-before) / time.Since(began).Seconds()
		if err = errors.Join(err, group.Wait()); err != nil {
			return err
		}
	}
	in.addRate(name+"accepted beside four searches", rates[1], (rates[0]+rates[2])/2, "the rate without", 0)
	return nil
}

func (in *install) timeErasure(name string, to lane) error {
	type erasure struct {
		ID      string
		Matched int
		Done    bool
	}
	began := time.Now()
	job, err := rig.Call[erasure](in.ctx, in.server.Client, http.MethodPost, to.path+"/events/erase", map[string]string{"q": needle})
	rig.Until(in.ctx, patience, func() bool {
		if err == nil {
			in.pause(50 * time.Millisecond)
			job, err = rig.Call[erasure](in.ctx, in.server.Client, http.MethodGet, to.path+"/erasures/"+job.ID, nil)
		}
		return job.Done || err != nil
	})
	if err != nil || job.Matched != 1 {
		return errors.Join(err, fmt.Errorf("the erasure matched %d events, and not one", job.Matched))
	}
	in.add(name+"erasing by text", goal{}, "%.1f s", time.Since(began).Seconds())
	return nil
}
