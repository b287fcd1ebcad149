// Package statedir keeps two daemons out of one state directory.
package statedir

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
)

// ErrInUse says that a daemon holds the directory.
var ErrInUse = errors.New("another iocained is running")

// Lock holds an existing directory until the result is closed or the process
// ends. The lock is on the directory itself, so it works on a full disk too.
func Lock(dir string) (io.Closer, error) {
	f, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		f.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("%w with the state directory %s", ErrInUse, dir)
		}
		return nil, fmt.Errorf("lock %s: %w", dir, err)
	}
	return f, nil
}

// Login returns the folder of a state directory that holds the login bans.
func Login(dir string) string { return filepath.Join(dir, "login") }
