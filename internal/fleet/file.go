package fleet

import (
	"encoding/binary"
	"path/filepath"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/state/boltfile"
	"github.com/iocained/iocained/internal/state/mirror"
)

// The format of fleet.db, within boltfile's: records/versions/BOOK KEY, with a
// space between those two, holds a version's stamp, until and keep, each in 8
// big-endian bytes.
const (
	fileVersion = 1
	bucket      = "versions"
)

func (f *Fleet) load() error {
	f.disk.Journal = mirror.NewJournal[id](maxBookBytes / markBytes)
	if f.opts.StateDirectory == "" {
		return nil
	}
	db := file{boltfile.New(filepath.Join(f.opts.StateDirectory, "fleet.db"), "records", fileVersion), f}
	f.disk.Use(db, "the fleet's records", f.opts.Log)
	return f.disk.Restore(db.Load(bucket, func(stored, value []byte) bool {
		name, key, ok := strings.Cut(string(stored), " ")
		if !ok || len(value) != 24 {
			return false
		}
		at := func(i int) int64 { return int64(binary.BigEndian.Uint64(value[8*i:])) }
		f.book(name).hold(strings.Clone(key), mark{version: version{at(0), at(1), at(2)}})
		return true
	}))
}

// A file writes the books' versions.
type file struct {
	*boltfile.File
	fleet *Fleet
}

func (f file) Keys(yield func(id) bool) {
	for _, b := range f.fleet.books {
		keys := b.keys(func(mark) bool { return true })
		slices.Sort(keys)
		for _, key := range keys {
			if !yield(id{b, key}) {
				return
			}
		}
	}
}

func (f file) Rewrite(fill func() error) error { return f.File.Rewrite(bucket, fill) }

func (f file) Save(ids []id) error {
	records := make([]boltfile.Record, len(ids))
	for i, id := range ids {
		records[i].Key = []byte(id.book.name + " " + id.key)
		if v := id.book.version(id.key); v.stamp != 0 {
			for _, n := range []int64{v.stamp, v.until, v.keep} {
				records[i].Value = binary.BigEndian.AppendUint64(records[i].Value, uint64(n))
			}
		}
	}
	return f.File.Save(bucket, records)
}
