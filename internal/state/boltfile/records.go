package boltfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	bolt "go.etcd.io/bbolt"
)

// A Record is to be put, or deleted if its Value is nil.
type Record struct{ Key, Value []byte }

// Put writes and deletes records in a bucket within data.
func Put(data *bolt.Bucket, name string, records []Record) error {
	bucket, err := data.CreateBucketIfNotExists([]byte(name))
	if err != nil {
		return err
	}
	bucket.FillPercent = 0.8
	// bbolt splits a page only on commit, so inserts out of order are quadratic.
	slices.SortFunc(records, func(a, b Record) int { return bytes.Compare(a.Key, b.Key) })
	for _, r := range records {
		if r.Value == nil {
			err = bucket.Delete(r.Key)
		} else {
			err = bucket.Put(r.Key, binary.BigEndian.AppendUint32(r.Value, checksum(r.Key, r.Value)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Records calls each for the undamaged records in a bucket within data. It fails if
// any record is damaged, or if each returns false for any.
func Records(data *bolt.Bucket, name string, each func(key, value []byte) bool) error {
	bucket := data.Bucket([]byte(name))
	if bucket == nil {
		return nil
	}
	var last []byte
	bad := 0
	err := bucket.ForEach(func(key, value []byte) error {
		end := len(value) - crc32.Size
		if end < 0 || checksum(key, value[:end]) != binary.BigEndian.Uint32(value[end:]) {
			bad++
			return nil
		}
		if bytes.Compare(key, last) <= 0 {
			return errors.New("its pages are out of order")
		}
		last = key
		if !each(key, value[:end]) {
			bad++
		}
		return nil
	})
	if err == nil && bad > 0 {
		return fmt.Errorf("%d of its records cannot be read", bad)
	}
	return err
}

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(key), crc32.IEEETable, value)
}

// Load reads a file whose records are all in one bucket, as Records does.
func (f *File) Load(name string, each func(key, value []byte) bool) error {
	return f.Read(func(_, data *bolt.Bucket) error { return Records(data, name, each) })
}

// Save writes to such a file, as Put does.
func (f *File) Save(name string, records []Record) error {
	return f.Write(func(_, data *bolt.Bucket) error { return Put(data, name, records) })
}
