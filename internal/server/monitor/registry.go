package monitor

import (
	"context"
	"errors"
	"fmt"

	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/metrics"
	"github.com/iocained/iocained/internal/state/mirror"
)

// Registries are what the metrics servers show, by the server's name.
type Registries = map[string]*metrics.Registry

// NewRegistries returns registries that hold the daemon's own metrics.
func (m *Monitor) NewRegistries(servers []config.MetricsServer) Registries {
	registries := Registries{}
	for _, server := range servers {
		process := collectors.NewProcessCollector(collectors.ProcessCollectorOpts{})
		registries[server.Name] = metrics.NewRegistry(collectors.NewGoCollector(), process, collector{m}, decisionTime)
	}
	return registries
}

// OpenRegistries is NewRegistries with the counts of the last run.
func (m *Monitor) OpenRegistries(servers []config.MetricsServer) (Registries, error) {
	registries := m.NewRegistries(servers)
	for _, server := range servers {
		registry := registries[server.Name]
		if server.PersistPath != "" {
			err := registry.Load(server.PersistPath)
			if errors.Is(err, metrics.ErrSetAside) {
				m.Log.Warn("counters start from zero", "error", err)
			} else if err != nil {
				return nil, fmt.Errorf("persist-path: %w", err)
			}
		}
		if err := m.countBlocks(registry); err != nil {
			return nil, err
		}
	}
	return registries, nil
}

// countBlocks keeps the one count of the daemon's that iocaine persists too.
func (m *Monitor) countBlocks(registry *metrics.Registry) error {
	blocks, err := registry.Counter("iocaine_firewall_blocks", "New bans that took effect.", "family")
	if err != nil {
		return err
	}
	registry.Restore(blocks)
	var last firewall.Stats
	registry.BeforeReading(func() {
		now := last
		if m.Firewall != nil {
			now = m.Firewall.Stats()
		}
		// These fail only for a negative amount.
		_ = blocks.Add(float64(now.BlocksV4-last.BlocksV4), "ipv4")
		_ = blocks.Add(float64(now.BlocksV6-last.BlocksV6), "ipv6")
		last = now
	})
	return nil
}

// Persist saves a server's counters at each interval until ctx ends.
func (m *Monitor) Persist(ctx context.Context, server config.MetricsServer, registry *metrics.Registry) {
	for mirror.Sleep(ctx, server.PersistInterval) {
		m.Save(server, registry)
	}
}

// Save writes a server's counters to its persist-path.
func (m *Monitor) Save(server config.MetricsServer, registry *metrics.Registry) {
	if err := registry.Save(server.PersistPath); err != nil {
		m.Log.Error("counters are not saved", "path", server.PersistPath, "error", err)
	}
}
