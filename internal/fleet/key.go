package fleet

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/iocained/iocained/internal/format/textfile"
	"github.com/iocained/iocained/internal/state/atomicfile"
)

// The file fleet.key is one line: keyMagic, and the key as Redis has it.
const (
	keyFile  = "fleet.key"
	keyMagic = "iocained-fleet-key 1 "
)

// A mazeKey is the fleet's secret. The oldest wins, so that a new node which is
// the first to reach an empty Redis does not replace the others' key.
type mazeKey struct {
	born   int64 // Unix milliseconds; 0 until it has been in Redis
	secret [32]byte
}

func (k mazeKey) String() string { return fmt.Sprintf("%013d %x", k.born, k.secret) }

// fingerprint tells whether two nodes hash the values of tallies alike.
func (k mazeKey) fingerprint() string {
	sum := sha256.Sum256(append([]byte("fingerprint "), k.secret[:]...))
	return hex.EncodeToString(sum[:4])
}

func parseKey(text string) (k mazeKey, ok bool) {
	born, digits, _ := strings.Cut(text, " ")
	n, bornErr := strconv.ParseUint(born, 10, 53)
	secret, secretErr := hex.DecodeString(digits)
	if bornErr != nil || secretErr != nil || len(secret) != len(k.secret) {
		return k, false
	}
	return mazeKey{int64(n), [32]byte(secret)}, true
}

func readKey(stateDir string) (mazeKey, error) {
	path := filepath.Join(stateDir, keyFile)
	text, err := textfile.Read(path, 4096)
	if err != nil {
		return mazeKey{}, err
	}
	text, known := strings.CutPrefix(strings.TrimSpace(text), keyMagic)
	if k, ok := parseKey(text); ok && known {
		return k, nil
	}
	return mazeKey{}, fmt.Errorf("%s is damaged, or of a newer format", path)
}

// StoredKey returns the fleet's key as a node last knew it, or nil.
func StoredKey(stateDir string) []byte {
	if k, err := readKey(stateDir); err == nil {
		return k.secret[:]
	}
	return nil
}

// Key returns the fleet's key, which may change when the node connects.
func (f *Fleet) Key() []byte { return f.key.Load().secret[:] }

func (f *Fleet) loadKey() {
	k := mazeKey{secret: [32]byte(f.opts.Key)}
	if f.opts.StateDirectory != "" {
		if stored, err := readKey(f.opts.StateDirectory); err == nil {
			k = stored
		} else if !errors.Is(err, fs.ErrNotExist) {
			f.opts.Log.Warn("fleet: using this node's own key until Redis answers", "error", err)
		}
	}
	f.key.Store(&k)
	f.opts.Tallies.SetSecret(k.secret[:])
}

// adoptKey makes the key in Redis this node's.
func (f *Fleet) adoptKey(k mazeKey) {
	if *f.key.Load() == k {
		return
	}
	if f.key.Load().secret != k.secret {
		f.opts.Tallies.SetSecret(k.secret[:])
		f.counts.dropHashed()
	}
	f.key.Store(&k)
	if f.opts.StateDirectory == "" {
		return
	}
	if err := atomicfile.Write(filepath.Join(f.opts.StateDirectory, keyFile), []byte(keyMagic+k.String()+"\n")); err != nil {
		f.opts.Log.Warn("fleet: after a restart, this node will have its own key until Redis answers", "error", err)
	}
}
