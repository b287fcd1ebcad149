package daemon

import (
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/fleet"
	"github.com/iocained/iocained/internal/state/mazekey"
)

// loadMazeKey reads the stored key, or makes one. Without a place to keep it the
// daemon still serves, since only links from before a restart are at stake.
func loadMazeKey(keyFile, stateDir string, log *slog.Logger) ([]byte, error) {
	if keyFile != "" {
		return mazekey.Read(keyFile)
	}
	if stateDir == "" {
		return mazekey.Temporary(), nil
	}
	path := filepath.Join(stateDir, mazekey.FileName)
	key, err := mazekey.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		key, err = mazekey.Create(path)
	}
	if err != nil {
		log.Warn("maze links will not be recognised after a restart", "error", err)
		return mazekey.Temporary(), nil
	}
	return key, nil
}

// peekMazeKey is loadMazeKey for commands that must write nothing.
func peekMazeKey(cfg *config.Config) ([]byte, error) {
	if cfg.MazeKeyFile != "" {
		return mazekey.Read(cfg.MazeKeyFile)
	}
	if key := fleet.StoredKey(cfg.StateDirectory); key != nil && cfg.Redis.URL != "" {
		return key, nil
	}
	if key, err := mazekey.Read(filepath.Join(cfg.StateDirectory, mazekey.FileName)); err == nil {
		return key, nil
	}
	return mazekey.Temporary(), nil
}
