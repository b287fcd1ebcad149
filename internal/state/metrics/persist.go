package metrics

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"slices"
	"time"

	"github.com/iocained/iocained/internal/format/textfile"
	"github.com/iocained/iocained/internal/state/atomicfile"
)

const (
	formatVersion = 1 // iocaine's files are the same, but have no version
	maxFileBytes  = 256 << 20
)

// ErrSetAside says that a damaged file was renamed, and that counting can go on.
var ErrSetAside = errors.New("kept as")

type file struct {
	Version int                 `json:"version"`
	Metrics map[string][]sample `json:"metrics"`
}

type sample struct {
	Labels map[string]string `json:"labels"`
	Value  float64           `json:"value"`
}

// Load reads the counts that Save wrote, for Restore. A missing file is no error.
func (r *Registry) Load(path string) error {
	text, err := textfile.Read(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var f file
	if err == nil {
		err = json.Unmarshal([]byte(text), &f)
	} else if !errors.Is(err, textfile.ErrBinary) {
		return err
	}
	switch {
	case f.Version > formatVersion:
		return fmt.Errorf("%s: a newer iocained wrote this file, in format %d; upgrade, or move it away", path, f.Version)
	case err == nil && f.Metrics == nil:
		return setAside(path, errors.New(`it has no "metrics"`))
	case err != nil:
		return setAside(path, err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.loaded = f.Metrics
	return nil
}

func setAside(path string, cause error) error {
	aside := path + ".damaged-" + time.Now().UTC().Format("20060102T150405.000")
	if err := os.Rename(path, aside); err != nil {
		return fmt.Errorf("%s is damaged (%w), and cannot be moved away: %w", path, cause, err)
	}
	return fmt.Errorf("%s is damaged (%w), and %w %s", path, cause, ErrSetAside, aside)
}

// Restore adds a counter's loaded counts to it, once. A label that they lack is "".
func (r *Registry) Restore(c *Counter) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, s := range r.loaded[c.name] {
		values := make([]string, len(c.labels))
		for i, label := range c.labels {
			values[i] = s.Labels[label]
		}
		_ = c.Add(s.Value, values...) // A negative count is no count.
	}
	delete(r.loaded, c.name)
}

// Save writes all counts atomically, with the loaded ones of counters that no
// script has registered in this run.
func (r *Registry) Save(path string) error {
	f := file{Version: formatVersion, Metrics: map[string][]sample{}}
	r.mu.Lock()
	r.refresh()
	maps.Copy(f.Metrics, r.loaded)
	counters := slices.Collect(maps.Values(r.counters))
	r.mu.Unlock()

	for _, c := range counters {
		samples := []sample{}
		for _, s := range c.read() {
			labels := map[string]string{}
			for i, label := range c.labels {
				labels[label] = s.values[i]
			}
			samples = append(samples, sample{labels, min(s.count, math.MaxFloat64)})
		}
		f.Metrics[c.name] = samples
	}
	data, err := json.Marshal(f)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append(data, '\n'))
}
