// Package memo builds costly objects once for all the script states that ask.
package memo

import (
	"crypto/sha256"
	"fmt"
	"sync"
	"sync/atomic"
)

// A Cache holds what was built while handlers load. Its zero value is ready.
type Cache struct {
	sealed  atomic.Bool
	entries sync.Map // by the hash of kind and arguments
	earlier atomic.Pointer[Cache]
}

// Successor returns the cache for the next load. Until it is sealed, it reuses c's
// objects instead of building them again.
func (c *Cache) Successor() *Cache {
	next := new(Cache)
	next.earlier.Store(c)
	return next
}

// Seal stops the cache from growing. Once requests arrive, a script may take
// arguments from a client, who could otherwise grow the cache without bound.
func (c *Cache) Seal() {
	c.sealed.Store(true)
	c.earlier.Store(nil)
}

// Get returns the object of that kind for those arguments, building it if need be.
func Get[T any](c *Cache, kind string, args []string, build func() (T, error)) (T, error) {
	key := sha256.Sum256(fmt.Appendf(nil, "%s%q", kind, args))
	if object, ok := c.entries.Load(key); ok {
		return object.(T), nil
	}
	if earlier := c.earlier.Load(); earlier != nil {
		if object, ok := earlier.entries.Load(key); ok {
			c.entries.Store(key, object)
			return object.(T), nil
		}
	}
	object, err := build()
	if err == nil && !c.sealed.Load() {
		c.entries.Store(key, object)
	}
	return object, err
}
