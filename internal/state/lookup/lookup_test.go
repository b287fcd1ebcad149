package lookup

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

func (r *Resolver) idle() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.inFlight == 0
}

func TestQuestionsPastTheCapAreNotAsked(t *testing.T) {
	var names, records []string
	for i := range 2 * maxInFlight {
		name := fmt.Sprintf("host-%d.test", i)
		names = append(names, name)
		records = append(records, name+". A 192.0.2.1")
	}
	r := New(testenv.DNS(t, records...), time.Hour)

	// No question leaves until all have been put, so none can end early and make room.
	allPut := make(chan struct{})
	servers := r.servers
	r.servers = func() []string {
		<-allPut
		return servers()
	}
	for _, name := range names {
		if _, err := r.Addresses(name, 0); !errors.Is(err, ErrPending) {
			t.Errorf("%s: got %v before any answer, want pending", name, err)
		}
	}
	close(allPut)
	testenv.Eventually(t, "the answers", r.idle)

	wantAnswer := func(name string, wait time.Duration) {
		t.Helper()
		if got, err := r.Addresses(name, wait); err != nil || !slices.Equal(got, []string{"192.0.2.1"}) {
			t.Fatalf("%s: got %q and error %v, want its address", name, got, err)
		}
	}
	for _, name := range names[:maxInFlight] {
		wantAnswer(name, 0)
	}
	for _, name := range names[maxInFlight:] {
		if got, err := r.Addresses(name, 0); !errors.Is(err, ErrPending) {
			t.Fatalf("%s was asked past the cap: got %q and error %v", name, got, err)
		}
		wantAnswer(name, time.Hour) // There is room again.
	}
}
