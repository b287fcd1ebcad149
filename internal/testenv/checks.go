package testenv

import (
	"runtime"
	"testing"
	"time"
)

// Patience bounds every wait in a test. It is there to end a hang, so it is far
// longer than a busy machine needs.
const Patience = 2 * time.Minute

// Must ends the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits until something holds, for as long as a loaded machine may need.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	end := time.Now().Add(Patience)
	for !holds() {
		if time.Now().After(end) {
			t.Fatal("gave up waiting:", what)
		}
		time.Sleep(5 * time.Millisecond)
	}
}

// LiveHeap returns the bytes that a collection leaves.
func LiveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
