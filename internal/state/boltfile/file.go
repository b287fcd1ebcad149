// Package boltfile keeps records in a bbolt file that may be damaged, or on a
// full disk.
//
// Each file has the bucket "meta", with its format's "version" in decimal, and
// one bucket of data. A record's value ends in the big-endian CRC-32 of its key
// and the rest of it, since bbolt has no checksum for data.
package boltfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"strings"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const lockWait = 500 * time.Millisecond

// A DamageError says that the file could not be trusted, and where it is kept.
// It also stays in place until the next Rewrite or Write, so that the records which
// can still be read from it outlast a crash.
type DamageError struct {
	Path, KeptAs string
	Cause        error
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("%s is damaged (%v): it is kept as %s, and a new one is begun", e.Path, e.Cause, e.KeptAs)
}

var (
	errNewer = errors.New("a newer version of iocained wrote it")

	metaBucket, versionKey = []byte("meta"), []byte("version")
)

// A File is opened when it is first written, and again after an error, so it
// outlasts a full disk. It is for one goroutine at a time.
type File struct {
	path    string
	bucket  []byte
	version int
	db      *bolt.DB
	draft   *bolt.DB // takes the writes during a Rewrite
	damaged bool     // the file at path is, and must be replaced
}

// New returns a file whose bucket of data is named for what it holds, without
// touching the disk.
func New(path, holds string, version int) *File {
	return &File{path: path, bucket: []byte(holds), version: version}
}

// Read calls read, unless there is no file yet, and writes nothing. An error
// from read means that the file is damaged.
func (f *File) Read(read func(meta, data *bolt.Bucket) error) error {
	// replace never leaves an empty file behind, so an empty one has lost its records.
	if info, err := os.Stat(f.path); err == nil && info.Size() == 0 {
		return f.setAside(errors.New("it is empty"))
	}
	if !f.exists() {
		return nil
	}
	return f.guarded(func() (err error) {
		if f.db, err = bolt.Open(f.path, 0o600, &bolt.Options{ReadOnly: true, PreLoadFreelist: true, Timeout: lockWait}); err != nil {
			return err
		}
		if err = f.db.View(func(tx *bolt.Tx) error { return f.read(tx, read) }); err == nil {
			f.Close()
		}
		return err
	})
}

func (f *File) exists() bool {
	info, err := os.Stat(f.path)
	return err == nil && info.Size() > 0 || err != nil && !errors.Is(err, fs.ErrNotExist)
}

func (f *File) read(tx *bolt.Tx, read func(meta, data *bolt.Bucket) error) error {
	meta, data := tx.Bucket(metaBucket), tx.Bucket(f.bucket)
	if meta == nil || data == nil {
		return fmt.Errorf("it holds no %s", f.bucket)
	}
	switch n, err := strconv.Atoi(string(meta.Get(versionKey))); {
	case err != nil || n < 1:
		return errors.New("it has no format version")
	case n > f.version:
		return fmt.Errorf("its format is %d, and %w: upgrade again, or move the file away to start without its %s", n, errNewer, f.bucket)
	}
	return read(meta, data)
}

// Write returns once all that write did is on disk, or none of it.
func (f *File) Write(write func(meta, data *bolt.Bucket) error) error {
	update := func(tx *bolt.Tx) error { return write(tx.Bucket(metaBucket), tx.Bucket(f.bucket)) }
	if f.draft != nil {
		return f.draft.Update(update)
	}
	return f.guarded(func() error {
		if err := f.ensureOpen(); err != nil {
			return err
		}
		return f.db.Update(update)
	})
}

func (f *File) initialise(tx *bolt.Tx) error {
	if _, err := tx.CreateBucket(f.bucket); err != nil {
		return err
	}
	meta, err := tx.CreateBucket(metaBucket)
	if err != nil {
		return err
	}
	return meta.Put(versionKey, []byte(strconv.Itoa(f.version)))
}

func (f *File) ensureOpen() (err error) {
	if f.db != nil {
		return nil
	}
	if f.damaged || !f.exists() {
		return f.replace(func() error { return nil })
	}
	f.db, err = bolt.Open(f.path, 0o600, &bolt.Options{Timeout: lockWait, FreelistType: bolt.FreelistMapType})
	if err == nil {
		os.Remove(f.draftPath()) // which a crash may have left
	}
	return err
}

// Close releases the file.
func (f *File) Close() {
	if f.db != nil {
		f.db.Close()
		f.db = nil
	}
}

// guarded runs fn, and sets the file aside if it proves damaged. bbolt trusts
// its file: it panics on a bad page, and faults on a missing one.
func (f *File) guarded(fn func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			f.db = nil // it may still hold its own locks, so Close could hang
			err = f.setAside(fmt.Errorf("a page cannot be read: %.100v", cause))
		}
	}()
	if err = fn(); err == nil {
		return nil
	}
	reading := f.db == nil || f.db.IsReadOnly()
	f.Close()
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("%s is in use: stop the other iocained, or give this one its own state-directory", f.path)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w: the daemon's user must own the state directory and its files", err)
	case reading && !errors.Is(err, errNewer) && !errors.As(err, new(syscall.Errno)) && f.exists():
		return f.setAside(err)
	}
	return fmt.Errorf("%s: %w", f.path, err)
}

func (f *File) setAside(cause error) error {
	name, kept := f.keptName()
	// Some file systems have no hard links.
	if !kept && os.Link(f.path, name) != nil {
		if err := os.Rename(f.path, name); err != nil {
			return fmt.Errorf("%s is damaged (%w) and cannot be set aside (%w): move it away", f.path, cause, err)
		}
	}
	f.damaged = true
	return &DamageError{f.path, name, cause}
}

// keptName returns the name that an earlier start kept this very file under, or else a free one.
func (f *File) keptName() (name string, kept bool) {
	prefix := f.path + ".damaged-"
	own, _ := os.Stat(f.path)
	entries, _ := os.ReadDir(filepath.Dir(f.path))
	for _, entry := range entries {
		info, err := entry.Info()
		name = filepath.Join(filepath.Dir(f.path), entry.Name())
		if err == nil && strings.HasPrefix(name, prefix) && os.SameFile(own, info) {
			return name, true
		}
	}
	base := prefix + time.Now().UTC().Format("20060102-150405")
	name = base
	for n := 2; ; n++ {
		if _, err := os.Lstat(name); err != nil {
			return name, false
		}
		name = fmt.Sprintf("%s-%d", base, n)
	}
}
