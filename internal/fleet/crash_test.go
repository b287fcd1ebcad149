package fleet

import (
	"log/slog"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/boltfile"
	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/state/mirror"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/internal/testenv"
)

type doomedFile struct {
	file
	after int
}

func (f doomedFile) Keys(yield func(id) bool) { testenv.KillAfter(f.after, f.file.Keys, yield) }

func openAlone(t *testing.T, dir string) *Fleet {
	f, err := Open(Options{
		Redis: config.Redis{URL: "unix://" + filepath.Join(dir, "nothing"), Prefix: "p"}, StateDirectory: dir,
		Log: slog.New(slog.DiscardHandler), Key: make([]byte, 32), Tallies: tally.NewStore(nil), Lists: lists.InMemory(time.Now),
	})
	testenv.Must(t, err)
	t.Cleanup(f.Close)
	return f
}

// A flush of one scope's bans has the whole file rewritten, with the other books.
func TestAKillDuringARewriteLosesNoVersion(t *testing.T) {
	const records = mirror.Batch + 100
	testenv.EachCrash(t, mirror.Batch, func(t *testing.T, after int, damaged bool) {
		dir := testenv.Crashed(t, func(dir string) {
			path := filepath.Join(dir, "fleet.db")
			f := openAlone(t, dir)
			v := version{stamp: 1, until: forever, keep: forever}
			for i := range records {
				f.book("bans:login").send(strconv.Itoa(i), v)
			}
			f.book("bans:web").send("to be damaged", v)
			testenv.Must(t, f.disk.Sync())
			if damaged {
				f.Close()
				testenv.Damage(t, path, "to be damaged")
				f = openAlone(t, dir)
			}
			db := file{boltfile.New(path, "records", fileVersion), f}
			f.disk.Close()
			_ = db.Load(bucket, func(_, _ []byte) bool { return true }) // so that it knows of the damage
			f.disk = mirror.Disk[id]{Journal: f.disk.Journal}
			f.disk.Use(doomedFile{db, after}, "records", slog.Default())
			f.book("bans:web").noteFlush()
			testenv.Must(t, f.disk.Sync())
		})
		if n := len(openAlone(t, dir).book("bans:login").marks); n != records {
			t.Errorf("%d of %d versions came back", n, records)
		}
	})
}
