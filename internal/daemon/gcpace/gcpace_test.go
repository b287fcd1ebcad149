package gcpace

import (
	"runtime/debug"
	"testing"
)

var sink []byte

func TestThePaceFollowsTheLoad(t *testing.T) {
	t.Setenv("GOGC", "")
	percent := func() int {
		n := debug.SetGCPercent(normalPercent)
		debug.SetGCPercent(n)
		return n
	}
	var p Pacer
	for range 2 * busyBytes / 4096 {
		sink = make([]byte, 4096)
	}
	p.Adjust()
	busy := percent()
	Reset()
	if percent() != normalPercent {
		t.Errorf("%d%% after a reset", percent())
	}
	debug.SetGCPercent(busy)
	p.Adjust()
	if busy <= normalPercent || percent() != normalPercent {
		t.Errorf("%d%% under load, and %d%% after it", busy, percent())
	}
}
