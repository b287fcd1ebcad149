package lists

import (
	"log/slog"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/state/boltfile"
	"github.com/iocained/iocained/internal/state/mirror"
	"github.com/iocained/iocained/internal/testenv"
)

type doomedFile struct {
	file
	after int
}

func (f doomedFile) Keys(yield func(id) bool) { testenv.KillAfter(f.after, f.file.Keys, yield) }

func TestAKillDuringARewriteLosesNoEntry(t *testing.T) {
	const entries = mirror.Batch + 100
	testenv.EachCrash(t, mirror.Batch, func(t *testing.T, after int, damaged bool) {
		dir := testenv.Crashed(t, func(dir string) {
			path := filepath.Join(dir, "lists.db")
			s := open(t, dir)
			for i := range entries {
				testenv.Must(t, s.Add("kept", strconv.Itoa(i), 0, ""))
			}
			testenv.Must(t, s.Add("other", "to be damaged", 0, ""))
			testenv.Must(t, s.Sync())
			s.Close()
			if damaged {
				testenv.Damage(t, path, "to be damaged")
			}
			open(t, dir).Close() // A start that ends before it has written must lose nothing either.

			s = InMemory(time.Now)
			f := file{boltfile.New(path, "lists", version), s}
			s.disk.Use(doomedFile{f, after}, "list entries", slog.Default())
			testenv.Must(t, s.disk.Restore(f.Load(bucket, s.restore)))
			s.disk.Journal.Invalidate()
			testenv.Must(t, s.Sync())
		})
		if n := open(t, dir).Len("kept"); n != entries {
			t.Errorf("%d of %d entries came back", n, entries)
		}
	})
}
