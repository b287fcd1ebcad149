package outlet

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const manyLines = 3 * maxQueued / 1000

func printLines(o *Outlet) {
	for i := range manyLines {
		fmt.Fprintf(o, "%999d\n", i)
	}
}

func wantProblem(t *testing.T, o *Outlet, want string) {
	t.Helper()
	if got := o.Problem(); !strings.Contains(got, want) || (got == "") != (want == "") {
		t.Errorf("the problem is %q, want %q", got, want)
	}
}

// readAll returns what comes until the writers are done, and checks that lines are whole and in order.
func readAll(t *testing.T, r io.ReadCloser) (lines int) {
	t.Helper()
	var text bytes.Buffer
	go func() { _, _ = io.Copy(&text, r) }()
	synctest.Wait()
	for line := range strings.Lines(text.String()) {
		if line != fmt.Sprintf("%999d\n", lines) {
			t.Fatalf("line %d is %q", lines, line)
		}
		lines++
	}
	return lines
}

func TestAStartUpLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		defer r.Close()
		o := New("stdout", w)
		go printLines(o)
		time.Sleep(time.Hour)
		wantProblem(t, o, "nobody reads")
		if got := readAll(t, r); got != manyLines || o.Dropped() != 0 {
			t.Errorf("%d lines of %d, and %d dropped", got, manyLines, o.Dropped())
		}
	})
}

func TestEveryLineIsWrittenOrCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		o := New("stdout", w)
		o.StopWaiting()
		printLines(o)
		o.Flush()
		wantProblem(t, o, "lines for stdout are dropped")
		if got := readAll(t, r); got != maxQueued/1000 || uint64(got)+o.Dropped() != manyLines {
			t.Errorf("%d lines of %d, and %d dropped", got, manyLines, o.Dropped())
		}
		wantProblem(t, o, "")

		r.Close()
		fmt.Fprintln(o, "to a reader that has left")
		o.Flush()
		wantProblem(t, o, "closed pipe")
	})
}
