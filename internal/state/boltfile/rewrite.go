package boltfile

import (
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"github.com/iocained/iocained/internal/state/atomicfile"
)

// Rewrite replaces the records of a bucket within data by those that fill writes, as a
// whole or not at all. One transaction would hold them all in memory, so fill may call
// Write many times, into a new file that takes this one's place at the end.
func (f *File) Rewrite(name string, fill func() error) error {
	return f.guarded(func() error {
		if f.damaged {
			return f.replace(fill)
		}
		if err := f.ensureOpen(); err != nil {
			return err
		}
		return f.replace(func() error {
			if err := f.db.View(func(old *bolt.Tx) error { return f.copyOthers(old.Bucket(f.bucket), name) }); err != nil {
				return err
			}
			return fill()
		})
	})
}

// copyOthers writes all the buckets within old but one.
func (f *File) copyOthers(old *bolt.Bucket, except string) error {
	return f.Write(func(_, data *bolt.Bucket) error {
		return old.ForEachBucket(func(name []byte) error {
			if string(name) == except {
				return nil
			}
			bucket, err := data.CreateBucket(name)
			if err != nil {
				return err
			}
			return old.Bucket(name).ForEach(bucket.Put)
		})
	})
}

func (f *File) draftPath() string { return f.path + ".new" }

// replace makes the file under another name, so that a crash or a full disk leaves no
// half of one. It leaves the new file open.
func (f *File) replace(fill func() error) (err error) {
	if err := os.MkdirAll(filepath.Dir(f.path), 0o700); err != nil {
		return err
	}
	os.Remove(f.draftPath())
	defer os.Remove(f.draftPath())
	f.draft, err = bolt.Open(f.draftPath(), 0o600, &bolt.Options{Timeout: lockWait, FreelistType: bolt.FreelistMapType, NoSync: true})
	if err != nil {
		return err
	}
	defer f.dropDraft()
	if err := f.draft.Update(f.initialise); err != nil {
		return err
	}
	if err := fill(); err != nil {
		return err
	}
	// bbolt falls back on its last state but one if the last is damaged. Both must be whole.
	f.draft.NoSync = false
	if err := f.draft.Update(func(*bolt.Tx) error { return nil }); err != nil {
		return err
	}
	if err := atomicfile.Rename(f.draftPath(), f.path); err != nil {
		return err
	}
	f.Close()
	f.db = f.draft
	f.draft = nil
	f.damaged = false
	return nil
}

func (f *File) dropDraft() {
	if f.draft != nil {
		f.draft.Close()
		f.draft = nil
	}
}
