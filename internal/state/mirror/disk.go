package mirror

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"syscall"
	"time"

	"github.com/iocained/iocained/internal/state/boltfile"
	"github.com/iocained/iocained/internal/state/lograte"
)

const (
	// Batch is the most records in one write.
	Batch        = 8192
	saveInterval = 200 * time.Millisecond
)

// ErrClosed says that a Disk takes no more changes.
var ErrClosed = errors.New("the daemon is stopping")

// A File stores records as they stand in memory.
type File[K comparable] interface {
	// Keys yields the key of every record, best in order.
	Keys(yield func(K) bool)
	// Save writes these keys' records, and deletes those that have none.
	Save(keys []K) error
	// Rewrite replaces all records by those that fill saves, as a whole or not at all.
	Rewrite(fill func() error) error
	Close()
}

// A Disk keeps a file up with a journal. Until Use it discards the changes.
type Disk[K comparable] struct {
	Journal *Journal[K]
	Health

	holds    string
	log      *slog.Logger
	faultLog *slog.Logger

	mu     sync.Mutex
	file   File[K]
	closed bool
}

// Use sets the file, and must be called before any other method. holds is a plural
// for log messages, such as "bans".
func (d *Disk[K]) Use(file File[K], holds string, log *slog.Logger) {
	d.file = file
	d.holds = holds
	d.log = log
	d.faultLog = lograte.New(log, 1, time.Minute)
}

// Claim opens the file for writing. A full disk is no error here, so that the daemon
// can still start.
func (d *Disk[K]) Claim() error {
	if d.Journal.isInvalid() {
		return nil // a damaged file stays until a whole one replaces it
	}
	err := d.file.Save(nil)
	if damaged(err) || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EROFS) {
		d.note(err)
		return nil
	}
	return err
}

// Restore takes the outcome of reading the file, and then claims it. A damaged
// file is written anew.
func (d *Disk[K]) Restore(outcome error) error {
	if damaged(outcome) {
		d.log.Error(outcome.Error() + ", with the " + d.holds + " that can still be read from it")
		d.Journal.Invalidate()
	} else if outcome != nil {
		return outcome
	}
	return d.Claim()
}

func damaged(err error) bool {
	_, ok := errors.AsType[*boltfile.DamageError](err)
	return ok
}

// Run saves changes until ctx ends.
func (d *Disk[K]) Run(ctx context.Context) {
	for {
		pause := saveInterval
		if d.Sync() != nil {
			pause = time.Second
		}
		if !Sleep(ctx, pause) {
			return
		}
		if d.Problem() != "" {
			continue
		}
		select {
		case <-ctx.Done():
			return
		case <-d.Journal.Wake():
		}
	}
}

// Sync returns once the disk has what memory held when it was called.
func (d *Disk[K]) Sync() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.closed {
		return ErrClosed
	}
	if d.file == nil {
		d.Journal.Take(d.Journal.Len())
		return nil
	}
	err := d.saveChanges()
	d.note(err)
	if err != nil {
		return fmt.Errorf("the change holds, but is not on disk yet, so a restart would undo it: %w", err)
	}
	return nil
}

// Close releases the file.
func (d *Disk[K]) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.closed = true
	if d.file != nil {
		d.file.Close()
	}
}

func (d *Disk[K]) note(err error) {
	if damaged(err) {
		d.Journal.Invalidate()
		d.log.Error(err.Error())
	} else if err != nil {
		const cure = "check that the state directory is writable and has room"
		d.faultLog.Error(d.holds+" hold, but a restart would lose the latest: "+cure, "error", err)
	}
	if d.Note(err) {
		d.log.Info(d.holds + " are stored again")
	}
}

func (d *Disk[K]) saveChanges() error {
	if d.Journal.TakeInvalid() {
		if err := d.file.Rewrite(d.saveAll); err != nil {
			d.Journal.Invalidate()
			return err
		}
	}
	for {
		changes := d.Journal.Take(Batch)
		if len(changes) == 0 && d.Problem() == "" {
			return nil
		}
		keys := make([]K, len(changes))
		for i, c := range changes {
			keys[i] = c.Key
		}
		if err := d.file.Save(keys); err != nil {
			d.Journal.Return(changes)
			return err
		}
		if len(changes) < Batch {
			return nil
		}
	}
}

func (d *Disk[K]) saveAll() error {
	var keys []K
	for key := range d.file.Keys {
		if keys = append(keys, key); len(keys) == Batch {
			if err := d.file.Save(keys); err != nil {
				return err
			}
			keys = keys[:0]
		}
	}
	return d.file.Save(keys)
}

// Sleep reports whether d passed before ctx ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
