package metrics

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"
)

// Whoever comes first must not keep a full counter to themselves. So the label
// values that found no room are watched, and at each reading those that are used
// often take the places of those that are not. What a series had counted moves to
// the overflow, so that neither that nor the sum ever falls.
const (
	halfLife = 24 * time.Hour // of a use
	// A newcomer needs this many times the uses of the series that it replaces. Each
	// round of junk then costs its sender more, and Prometheus is spared endless new series.
	lead = 2
)

// wait counts amount for label values that have no series. It finds the frequent
// ones in bounded space as Misra and Gries do: when there is no room, all lose a use.
func (c *Counter) wait(key string, values []string, amount float64) {
	s := c.waiting[key]
	if s == nil && len(c.waiting) >= MaxSeries {
		for key, other := range c.waiting {
			other.uses--
			if other.uses <= 0 {
				c.overflow.add(other.take())
				delete(c.waiting, key)
			}
		}
		c.overflow.add(amount)
		return
	}
	if s == nil {
		s = newSeries(key, values)
		c.waiting[key] = s
	}
	s.add(amount)
	s.uses++
}

// turnOver gives series to the waiting values that have earned one, and shows the rest as overflow.
func (c *Counter) turnOver() {
	now := time.Now()
	fade := math.Exp2(-float64(now.Sub(c.turned)) / float64(halfLife))
	c.turned = now
	for _, s := range c.series {
		s.uses = s.uses*fade + float64(s.fresh.Swap(0))
	}
	if len(c.waiting) == 0 {
		return
	}
	weakest := slices.SortedFunc(maps.Values(c.series), byUse)
	for _, s := range slices.Backward(slices.SortedFunc(maps.Values(c.waiting), byUse)) {
		if len(weakest) == 0 || s.uses <= lead*weakest[0].uses {
			c.overflow.add(s.take())
			s.uses *= fade
			continue
		}
		c.overflow.add(weakest[0].take())
		delete(c.series, weakest[0].key)
		weakest = weakest[1:]
		delete(c.waiting, s.key)
		c.series[s.key] = s
	}
}

// byUse falls back on the count, which is all that is known of a series from the last run.
func byUse(a, b *series) int {
	return cmp.Or(cmp.Compare(a.uses, b.uses), cmp.Compare(a.value(), b.value()))
}
