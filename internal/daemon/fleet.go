package daemon

import (
	"bytes"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/iocained/iocained/internal/fleet"
	"github.com/iocained/iocained/internal/state/mazekey"
	"github.com/iocained/iocained/internal/state/memo"
)

var (
	fleetUp      = gauge("iocained_fleet_up", "1 while the node is linked to Redis and has caught up.")
	fleetPending = gauge("iocained_fleet_pending_changes", "Changes that wait to be sent to Redis.")
	fleetLost    = counter("iocained_fleet_lost_total", "Changes that were not shared, could not be read, or were not taken over.", "cause")
)

func (d *daemon) collectFleet(out chan<- prometheus.Metric) {
	if d.fleet == nil {
		return
	}
	s, up := d.fleet.Status(), 0
	if s.State == fleet.Up {
		up = 1
	}
	send(out, fleetUp, up)
	send(out, fleetPending, s.Pending)
	send(out, fleetLost, s.Dropped, "dropped")
	send(out, fleetLost, s.Rejected, "rejected")
	send(out, fleetLost, s.Refused, "refused")
}

// openFleet comes after the lists, and before the firewalls and the handlers.
func (d *daemon) openFleet() (err error) {
	key := d.env.MazeKey
	if d.cfg.MazeKeyFile != "" {
		key = mazekey.Temporary() // the operator's own stays out of Redis
	}
	d.fleet, err = fleet.Open(fleet.Options{
		Redis: d.cfg.Redis, StateDirectory: d.stateDir, Log: d.Log,
		Key: key, Tallies: d.env.Tallies, Lists: d.env.Lists, Allowed: d.allowance.enforce,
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
	if d.fleet == nil || old.cfg.MazeKeyFile != "" || bytes.Equal(d.env.MazeKey, d.fleet.Key()) {
		return
	}
	d.env.MazeKey = d.fleet.Key()
	// A new cache, since the old one holds the old key's maze.
	if err := d.replace(old.cfg, d.env, new(memo.Cache)); err != nil {
		d.failedReloads.Add(1)
		d.Log.Error("the fleet's maze key is not used until a reload succeeds", "error", err)
		return
	}
	d.Log.Info("now using the fleet's maze key")
}
