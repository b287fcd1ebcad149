package daemon

import (
	"bytes"

	"github.com/iocained/iocained/internal/fleet"
	"github.com/iocained/iocained/internal/state/mazekey"
	"github.com/iocained/iocained/internal/state/memo"
)

// openFleet comes after the lists, and before the firewalls and the handlers.
func (d *daemon) openFleet() (err error) {
	key := d.env.MazeKey
	if d.cfg.MazeKeyFile != "" {
		key = mazekey.Temporary() // the operator's own stays out of Redis
	}
	d.fleet, err = fleet.Open(fleet.Options{
		Redis: d.cfg.Redis, StateDirectory: d.stateDir, Log: d.Log,
		Key: key, Tallies: d.env.Tallies, Lists: d.env.Lists, Allowed: d.allowList.enforce,
	})
	if err == nil && d.cfg.MazeKeyFile == "" {
		d.env.MazeKey = d.fleet.Key()
	}
	return err
}

// followFleetKey loads the handlers again if the fleet's key is not theirs.
func (d *daemon) followFleetKey() {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	old := d.live.Load()
	if d.fleet == nil || old.Config.MazeKeyFile != "" || bytes.Equal(d.env.MazeKey, d.fleet.Key()) {
		return
	}
	d.env.MazeKey = d.fleet.Key()
	// A new cache, since the old one holds the old key's maze.
	if err := d.replace(old.Config, d.env, new(memo.Cache)); err != nil {
		d.monitor.FailedReloads.Add(1)
		d.Log.Error("the fleet's maze key is not used until a reload succeeds", "error", err)
		return
	}
	d.Log.Info("now using the fleet's maze key")
}
