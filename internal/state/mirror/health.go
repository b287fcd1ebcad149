package mirror

import "sync/atomic"

// Health tracks whether the writes to one mirror succeed.
type Health struct {
	failures atomic.Uint64
	last     atomic.Pointer[string]
}

// Note records an outcome, and reports whether it ends a run of failures.
func (h *Health) Note(err error) (recovered bool) {
	if err == nil {
		return h.last.Swap(nil) != nil
	}
	h.failures.Add(1)
	h.last.Store(new(err.Error()))
	return false
}

// Problem says why the last write failed. It is empty if that write succeeded.
func (h *Health) Problem() string {
	if text := h.last.Load(); text != nil {
		return *text
	}
	return ""
}

// Failures counts the writes that failed.
func (h *Health) Failures() uint64 { return h.failures.Load() }
