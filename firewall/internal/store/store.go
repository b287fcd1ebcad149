// Package store keeps bans on disk, in a bbolt file.
package store

import (
	"net/netip"
	"path/filepath"

	bolt "go.etcd.io/bbolt"

	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/internal/state/boltfile"
)

// A Store is the bans of one scope in a file. It is for one goroutine at a time.
type Store struct {
	// Table names the nftables table that mirrors the bans, if any. Load reads
	// it and Save writes it.
	Table string

	file  *boltfile.File
	scope string
}

// New returns a store, without touching the disk.
func New(dir, scope string) *Store {
	return &Store{file: boltfile.New(filepath.Join(dir, "bans.db"), "bans", version), scope: scope}
}

// Load passes on each stored ban, without writing to the file. With a
// boltfile.DamageError, it has passed on those that could still be read.
func (s *Store) Load(each func(ledger.Ban)) error {
	return s.file.Read(func(meta, scopes *bolt.Bucket) error {
		s.Table = string(meta.Get(tableKey))
		return boltfile.Records(scopes, s.scope, func(key, value []byte) bool {
			b, ok := decode(key, value)
			if ok {
				each(b)
			}
			return ok
		})
	})
}

// A Batch is saved as a whole or not at all.
type Batch struct {
	Put    []ledger.Ban
	Delete []netip.Prefix
}

// Save returns once the batch is on disk.
func (s *Store) Save(batch Batch) error {
	records := make([]boltfile.Record, 0, len(batch.Put)+len(batch.Delete))
	for _, b := range batch.Put {
		key, value := encode(b)
		records = append(records, boltfile.Record{Key: key, Value: value})
	}
	for _, p := range batch.Delete {
		records = append(records, boltfile.Record{Key: encodeKey(p)})
	}
	return s.file.Write(func(meta, scopes *bolt.Bucket) error {
		if err := boltfile.Put(scopes, s.scope, records); err != nil {
			return err
		}
		return meta.Put(tableKey, []byte(s.Table))
	})
}

// Rewrite replaces the scope's bans by those that fill saves, as a whole or not at all.
func (s *Store) Rewrite(fill func() error) error { return s.file.Rewrite(s.scope, fill) }

// Close releases the file.
func (s *Store) Close() { s.file.Close() }

// LastTable returns the Table that a directory's file has on record, without reading its
// bans. It is "" also if the file cannot be read.
func LastTable(dir string) (table string) {
	file := New(dir, "").file
	defer file.Close()
	_ = file.Read(func(meta, _ *bolt.Bucket) error {
		table = string(meta.Get(tableKey))
		return nil
	})
	return table
}

// ForgetTable strikes that table off. If it fails, the cost is a needless warning.
func ForgetTable(dir string) {
	file := New(dir, "").file
	defer file.Close()
	_ = file.Write(func(meta, _ *bolt.Bucket) error { return meta.Put(tableKey, nil) })
}
