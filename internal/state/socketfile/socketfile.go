// Package socketfile listens on and connects to unix sockets in the file system,
// whatever the length of their paths.
package socketfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"
)

// maxPath is the size of sun_path, less its NUL.
const maxPath = 107

// withShortPath reaches a socket in a deep folder through that folder's descriptor.
func withShortPath[T any](path string, use func(string) (T, error)) (none T, err error) {
	if len(path) <= maxPath {
		return use(path)
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return none, err
	}
	defer dir.Close()
	return use(fmt.Sprintf("/proc/self/fd/%d/%s", dir.Fd(), filepath.Base(path)))
}

// Dial connects to a socket file.
func Dial(ctx context.Context, path string) (net.Conn, error) {
	return withShortPath(path, func(path string) (net.Conn, error) {
		return (&net.Dialer{Timeout: 5 * time.Second}).DialContext(ctx, "unix", path)
	})
}

// A fileListener removes its socket when it closes.
type fileListener struct {
	*net.UnixListener
	path   string
	remove sync.Once
}

func (l *fileListener) Addr() net.Addr { return &net.UnixAddr{Net: "unix", Name: l.path} }

func (l *fileListener) Close() error {
	l.remove.Do(func() { os.Remove(l.path) })
	return l.UnixListener.Close()
}

// Listen replaces a socket that nobody listens on. A mode of 0 leaves it to the umask.
func Listen(path string, mode fs.FileMode) (net.Listener, error) {
	if err := removeStale(path); err != nil {
		return nil, err
	}
	// The file takes its mode from the socket, so it is never more open than asked.
	lc := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		if mode == 0 {
			return nil
		}
		controlErr := raw.Control(func(fd uintptr) { err = syscall.Fchmod(int(fd), uint32(mode)) })
		return errors.Join(controlErr, err)
	}}
	socket, err := withShortPath(path, func(path string) (net.Listener, error) {
		return lc.Listen(context.Background(), "unix", path)
	})
	if err != nil {
		return nil, err
	}
	ln := &fileListener{UnixListener: socket.(*net.UnixListener), path: path}
	ln.SetUnlinkOnClose(false)
	if mode != 0 {
		// The umask may have taken too much.
		if err := os.Chmod(path, mode); err != nil {
			ln.Close()
			return nil, err
		}
	}
	return ln, nil
}

// removeStale removes the socket that a killed daemon left, and nothing else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	if err != nil {
		return nil
	}
	if info.Mode().Type() != fs.ModeSocket {
		return errors.New("a file that is no socket is in the way")
	}
	conn, err := Dial(context.Background(), path)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return os.Remove(path)
	}
	if err == nil {
		conn.Close()
	}
	return nil
}
