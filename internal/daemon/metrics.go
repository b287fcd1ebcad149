package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/metrics"
)

// newRegistries returns a registry for each metrics server, by its name.
func (d *daemon) newRegistries(cfg *config.Config) map[string]*metrics.Registry {
	registries := map[string]*metrics.Registry{}
	for _, server := range cfg.Metrics {
		registries[server.Name] = metrics.NewRegistry(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{d}, decisionTime)
	}
	return registries
}

// openMetrics reads the counts of the last run.
func (d *daemon) openMetrics() error {
	d.registries = d.newRegistries(d.cfg)
	for _, server := range d.cfg.Metrics {
		registry := d.registries[server.Name]
		if server.PersistPath != "" {
			if err := registry.Load(server.PersistPath); errors.Is(err, metrics.ErrSetAside) {
				d.Log.Warn("counters start from zero", "error", err)
			} else if err != nil {
				return fmt.Errorf("persist-path: %w", err)
			}
		}
		if err := d.countBlocks(registry); err != nil {
			return err
		}
	}
	return nil
}

// countBlocks keeps the one count of the daemon's that iocaine persists too.
func (d *daemon) countBlocks(registry *metrics.Registry) error {
	blocks, err := registry.Counter("iocaine_firewall_blocks", "New bans that took effect.", "family")
	if err != nil {
		return err
	}
	registry.Restore(blocks)
	var last firewall.Stats
	registry.BeforeReading(func() {
		now := last
		if d.wall != nil {
			now = d.wall.Stats()
		}
		// These fail only for a negative amount.
		_ = blocks.Add(float64(now.BlocksV4-last.BlocksV4), "ipv4")
		_ = blocks.Add(float64(now.BlocksV6-last.BlocksV6), "ipv6")
		last = now
	})
	return nil
}

// persistMetrics saves a server's counters at each interval until ctx ends.
func (d *daemon) persistMetrics(ctx context.Context, server config.MetricsServer) {
	ticker := time.NewTicker(server.PersistInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			d.saveMetrics(server)
		}
	}
}

func (d *daemon) saveMetrics(server config.MetricsServer) {
	if server.PersistPath == "" {
		return
	}
	if err := d.registries[server.Name].Save(server.PersistPath); err != nil {
		d.Log.Error("counters are not saved", "path", server.PersistPath, "error", err)
	}
}
