package daemon

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/server/aggregate"
	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/scripting"
)

// insight is what the daemon keeps about its traffic, for the operator alone.
type insight struct {
	recorder atomic.Pointer[aggregate.Recorder] // nil while aggregates are off

	drips, dripNanoseconds atomic.Uint64
}

func (in *insight) apply(g *generation) {
	if !g.cfg.Aggregates {
		in.recorder.Store(nil)
		return
	}
	recorder := in.recorder.Load()
	if recorder == nil {
		recorder = aggregate.New()
	}
	recorder.SetPlaces(g.places)
	in.recorder.Store(recorder)
}

func (in *insight) dripEnded(held time.Duration) {
	in.drips.Add(1)
	in.dripNanoseconds.Add(uint64(held))
	if recorder := in.recorder.Load(); recorder != nil {
		recorder.Drip(held)
	}
}

// A meter measures the requests of one server.
type meter struct {
	*insight
	server string
}

func (m meter) Answered(req *classify.Request, verdict scripting.Verdict, bytes int) {
	if recorder := m.recorder.Load(); recorder != nil {
		recorder.Request(m.server, req, verdict, bytes)
	}
}

func (meter) Took(d time.Duration) { decisionTime.Observe(d.Seconds()) }

var decisionTime = prometheus.NewHistogram(prometheus.HistogramOpts{
	Name:    "iocained_decision_duration_seconds",
	Help:    "Time to judge a request and make its response, for a random one in 16.",
	Buckets: []float64{10e-6, 25e-6, 50e-6, 100e-6, 250e-6, 500e-6, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1},
})

// findPlaces takes the first databases that the handlers' settings name. It asks
// the cache as scripts do, so that there is one copy of each and a new file is
// picked up.
func (g *generation) findPlaces() {
	open := func(setting *tree.Value) *classify.Database {
		if !g.cfg.Aggregates || setting == nil || setting.Str == "" {
			return nil
		}
		path := setting.Str
		db, err := memo.Get(g.env.Shared, "database", []string{path, g.env.Files.Add(path)}, func() (*classify.Database, error) {
			return classify.OpenDatabase(path)
		})
		if err != nil {
			g.env.Log.Warn("the top lists go without a database", "error", err)
		}
		return db
	}
	for _, server := range g.cfg.Fronts {
		settings := g.cfg.Handlers[server.Handler].Config
		if g.places.ASNs == nil {
			g.places.ASNs = open(cmp.Or(settings.Get("asn-db-path"), settings.Get("unwanted-asns").Get("db-path")))
		}
		if g.places.Countries == nil {
			g.places.Countries = open(settings.Get("country-db-path"))
		}
	}
}
