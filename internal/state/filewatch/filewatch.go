// Package filewatch notices when data files are replaced or overwritten. It
// polls, which also sees through renamed folders and swapped symbolic links.
package filewatch

import (
	"fmt"
	"os"
	"sync"
	"syscall"
)

// A Set remembers how some files were when they were read. Its zero value is ready.
type Set struct {
	mu     sync.Mutex
	files  map[string]*file
	sealed bool
}

type file struct{ read, last string }

// Add is to be called before a file is read. It returns a stamp that differs
// whenever the file does.
func (s *Set) Add(path string) string {
	now := stamp(path)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.files == nil {
		s.files = map[string]*file{}
	}
	if s.files[path] == nil && !s.sealed {
		s.files[path] = &file{now, now}
	}
	return now
}

// Seal stops the set from growing. Once requests arrive, a script may take paths
// from a client, who could otherwise grow the set without bound.
func (s *Set) Seal() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sealed = true
}

// Changed returns the files that have changed and then kept still from one call
// to the next, as a download does when it is done. Each change is told once.
func (s *Set) Changed() (paths []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for path, f := range s.files {
		now := stamp(path)
		if now != f.read && now == f.last {
			f.read = now
			paths = append(paths, path)
		}
		f.last = now
	}
	return paths
}

func stamp(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return ""
	}
	// A downloader may set a file's mtime back, but it cannot set the ctime.
	stat := info.Sys().(*syscall.Stat_t)
	return fmt.Sprint(stat.Dev, stat.Ino, stat.Size, stat.Ctim)
}
