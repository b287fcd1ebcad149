package metrics

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"
)

// Label values such as a host are the client's text, so both their number and
// their length are bounded.
const (
	// MaxSeries is how many sets of label values a counter keeps apart.
	MaxSeries = 2000
	// Overflow is the value of every label in the series that counts the rest.
	Overflow = "(other)"

	maxValueBytes = 256
)

// A Counter is a family of series, one for each set of label values.
type Counter struct {
	name   string
	labels []string
	desc   *prometheus.Desc

	mu       sync.RWMutex
	series   map[string]*series
	overflow *series // set once series is full
}

type series struct {
	values []string
	bits   atomic.Uint64 // a float64
}

func (s *series) value() float64 { return math.Float64frombits(s.bits.Load()) }

func (s *series) add(amount float64) {
	for {
		old := s.bits.Load()
		if s.bits.CompareAndSwap(old, math.Float64bits(math.Float64frombits(old)+amount)) {
			return
		}
	}
}

// Add counts amount in the series with those label values.
func (c *Counter) Add(amount float64, values ...string) error {
	if len(values) != len(c.labels) {
		return fmt.Errorf("counter %s has the labels %q, but got %d values", c.name, c.labels, len(values))
	}
	if !(amount >= 0) || math.IsInf(amount, 0) {
		return fmt.Errorf("counter %s cannot grow by %v", c.name, amount)
	}
	var buf [128]byte
	key := buf[:0]
	for _, value := range values {
		value = clean(value)
		key = append(binary.AppendUvarint(key, uint64(len(value))), value...)
	}
	c.mu.RLock()
	s := c.series[string(key)]
	if s == nil {
		s = c.overflow
	}
	c.mu.RUnlock()
	if s == nil {
		s = c.newSeries(string(key), values)
	}
	s.add(amount)
	return nil
}

func clean(value string) string {
	if value = value[:min(len(value), maxValueBytes)]; utf8.ValidString(value) { // the quicker test
		return value
	}
	return strings.ToValidUTF8(value, "?")
}

func (c *Counter) newSeries(key string, values []string) *series {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s := c.series[key]; s != nil {
		return s
	}
	s := &series{values: make([]string, len(values))}
	for i, value := range values {
		// A clone, or the series would keep its whole request alive.
		s.values[i] = strings.Clone(clean(value))
	}
	if len(c.series) < MaxSeries {
		c.series[key] = s
		return s
	}
	if c.overflow == nil {
		c.overflow = c.overflowSeries()
	}
	return c.overflow
}

func (c *Counter) overflowSeries() *series {
	values := slices.Repeat([]string{Overflow}, len(c.labels))
	// A client may have sent the text of Overflow itself. Two series with the same
	// labels would fail the scrape.
	for _, s := range c.series {
		if slices.Equal(s.values, values) {
			return s
		}
	}
	s := &series{values: values}
	c.series[""] = s
	return s
}

func (c *Counter) all() []*series {
	c.mu.RLock()
	defer c.mu.RUnlock()
	all := make([]*series, 0, len(c.series))
	for _, s := range c.series {
		all = append(all, s)
	}
	return all
}

// Describe implements prometheus.Collector.
func (c *Counter) Describe(out chan<- *prometheus.Desc) { out <- c.desc }

// Collect implements prometheus.Collector.
func (c *Counter) Collect(out chan<- prometheus.Metric) {
	for _, s := range c.all() {
		out <- prometheus.MustNewConstMetric(c.desc, prometheus.CounterValue, s.value(), s.values...)
	}
}
