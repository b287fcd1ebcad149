// Package embeds shows and writes out the files that are built into the binary.
package embeds

import (
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/iocained/iocained/scripting/builtin"
	"github.com/iocained/iocained/scripting/builtin/source"
)

// Show lists the files whose path matches a glob, in which * also matches "/".
func Show(w io.Writer, glob string, contents bool) error {
	files := builtin.Embeds()
	flat := strings.NewReplacer("/", "\x00")
	if _, err := path.Match(flat.Replace(glob), ""); err != nil {
		return fmt.Errorf("%q: %w", glob, err)
	}
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(files)), func(name string) bool {
		matched, _ := path.Match(flat.Replace(glob), flat.Replace(name))
		return !matched
	})
	if len(names) == 0 {
		return fmt.Errorf("no embedded file matches %q; their paths begin with /defaults/", glob)
	}
	for _, name := range names {
		switch {
		case !contents:
			fmt.Fprintln(w, name)
		case len(names) == 1:
			fmt.Fprint(w, files[name])
		default:
			fmt.Fprintf(w, "==> %s <==\n%s\n", name, files[name])
		}
	}
	return nil
}

// WriteHandler copies the built-in handler into dir. It writes nothing if any
// of its files is there already.
func WriteHandler(dir string) error {
	for _, name := range slices.Sorted(maps.Keys(builtin.Embeds())) {
		if name, ok := strings.CutPrefix(name, source.Dir); ok {
			if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
				return fmt.Errorf("%s exists already; choose another folder", filepath.Join(dir, name))
			}
		}
	}
	return os.CopyFS(dir, source.Files)
}
