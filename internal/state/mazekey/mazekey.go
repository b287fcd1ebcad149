// Package mazekey keeps the secret by which the maze knows its own links, so
// that the links in crawlers' queues are still recognised after a restart.
package mazekey

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"path/filepath"
	"strings"

	"github.com/iocained/iocained/internal/format/textfile"
	"github.com/iocained/iocained/internal/state/atomicfile"
)

// FileName is the key's name in the state directory.
const FileName = "maze.key"

// A key file is one line: "iocained-key", the format's version, and the secret.
// An operator's own file may hold the secret alone.
const (
	magic   = "iocained-key "
	version = "1"

	minSecret = 16
	maxFile   = 4096
)

// Read returns the key in a file.
func Read(path string) ([]byte, error) {
	secret, err := textfile.Read(path, maxFile)
	if err != nil {
		return nil, err
	}
	if rest, ok := strings.CutPrefix(secret, magic); ok {
		var found string
		if found, secret, _ = strings.Cut(rest, " "); found != version {
			return nil, fmt.Errorf("%s: key format %q is unknown to this version of iocained", path, found)
		}
	}
	if secret = strings.TrimSpace(secret); len(secret) < minSecret {
		return nil, fmt.Errorf("%s: a maze key needs at least %d characters", path, minSecret)
	}
	return derive(secret), nil
}

// Create stores a new key at path and returns it.
func Create(path string) ([]byte, error) {
	secret := rand.Text()
	return derive(secret), atomicfile.Write(path, []byte(magic+version+" "+secret+"\n"))
}

// Temporary returns a key that is stored nowhere.
func Temporary() []byte { return derive(rand.Text()) }

func derive(secret string) []byte {
	key := sha256.Sum256([]byte(secret))
	return key[:]
}

// Seed returns a text for where no seed is configured. It differs from other
// sites', and stays the same over restarts.
func Seed(key []byte) string {
	return fmt.Sprintf("%x", sha256.Sum256(append([]byte("seed "), key...)))
}

// Load reads the key in a state directory, or makes one there. Without a place
// to keep it the key is temporary, since only links from before a restart are at stake.
func Load(stateDir string, log *slog.Logger) []byte {
	if stateDir == "" {
		return Temporary()
	}
	path := filepath.Join(stateDir, FileName)
	key, err := Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		key, err = Create(path)
	}
	if err != nil {
		log.Warn("maze links will not be recognised after a restart", "error", err)
		return Temporary()
	}
	return key
}
