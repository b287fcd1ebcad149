// Package metrics keeps the counters of scripts and of the daemon, and shows
// them to Prometheus.
package metrics

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
)

const maxCounters = 1000

// The names that every version of Prometheus takes.
var (
	validName  = regexp.MustCompile(`^[a-zA-Z_:][a-zA-Z0-9_:]*$`)
	validLabel = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_]*$`)
)

// A Registry is what one metrics server shows.
type Registry struct {
	prom *prometheus.Registry

	mu       sync.Mutex
	counters map[string]*Counter
	loaded   map[string][]sample // from the last run, until a counter claims them
	refresh  func()
}

// NewRegistry returns a registry that shows the daemon's own collectors.
func NewRegistry(own ...prometheus.Collector) *Registry {
	r := &Registry{prom: prometheus.NewRegistry(), counters: map[string]*Counter{}, refresh: func() {}}
	r.prom.MustRegister(own...)
	return r
}

// Counter returns the counter of that name, and registers it on first use.
func (r *Registry) Counter(name, help string, labels ...string) (*Counter, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c := r.counters[name]; c != nil {
		if !slices.Equal(c.labels, labels) {
			return nil, fmt.Errorf("counter %s already has the labels %q; to change them, restart", name, c.labels)
		}
		return c, nil
	}
	if len(r.counters) >= maxCounters {
		return nil, fmt.Errorf("counter %s is past the limit of %d counters", name, maxCounters)
	}
	if !validName.MatchString(name) {
		return nil, fmt.Errorf("%q is not a counter name: use letters, digits and _", name)
	}
	for _, label := range labels {
		if !validLabel.MatchString(label) {
			return nil, fmt.Errorf("%q is not a label name: use letters, digits and _", label)
		}
	}
	c := newCounter(name, help, labels)
	if err := r.prom.Register(c); err != nil {
		return nil, fmt.Errorf("counter %s: %w", name, err)
	}
	r.counters[name] = c
	return c, nil
}

// Handler answers Prometheus's scrapes.
func (r *Registry) Handler() http.Handler {
	return promhttp.HandlerFor(prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) {
		r.mu.Lock()
		r.refresh()
		r.mu.Unlock()
		return r.prom.Gather()
	}), promhttp.HandlerOpts{MaxRequestsInFlight: 8})
}

// BeforeReading sets a function that brings counters up to date before each
// scrape or save, for counts that are kept elsewhere. One call runs at a time.
func (r *Registry) BeforeReading(refresh func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refresh = refresh
}
