package daemon

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/fleet"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/state/lists"
	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting"
)

// Check loads all that Run would, and the handlers that no server uses. It
// listens nowhere, writes nothing, and leaves the kernel alone.
func Check(cfg *config.Config, opts Options) error {
	if cfg.Redis.URL != "" {
		if err := fleet.Check(cfg.Redis); err != nil {
			return err
		}
	}
	env, err := offlineEnvironment(cfg, opts)
	if err != nil {
		return err
	}
	g, err := loadGeneration(cfg, env, new(daemon).newRegistries(cfg), new(memo.Cache))
	if err != nil {
		return err
	}
	for _, name := range HandlerNames(cfg) {
		if _, used := serverOf(cfg, name); !used {
			if _, err := Offline(cfg, name, opts); err != nil {
				return err
			}
		}
	}
	return checkIdlePolicies(g)
}

// Offline loads a handler as its server would, but with no firewall and no DNS,
// and with counters that nobody sees.
func Offline(cfg *config.Config, name string, opts Options) (scripting.Handler, error) {
	if _, declared := cfg.Handlers[name]; !declared {
		return nil, fmt.Errorf("there is no handler named %q%s", name, tree.Hint(name, HandlerNames(cfg)))
	}
	if cfg.Handlers[name].Language == config.Wforce {
		return nil, fmt.Errorf("handler %q judges logins, not web requests", name)
	}
	env, err := offlineEnvironment(cfg, opts)
	if err != nil {
		return nil, err
	}
	server, _ := serverOf(cfg, name)
	alone := *cfg
	alone.Fronts, alone.Logins = []config.Front{server}, nil
	g, err := loadGeneration(&alone, env, nil, new(memo.Cache))
	if err != nil {
		return nil, err
	}
	return g.handlers[serverName{server.Kind, server.Name}], nil
}

// HandlerNames lists the web handlers, without a default one that nobody asked for.
func HandlerNames(cfg *config.Config) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(cfg.Handlers)), func(name string) bool {
		_, used := serverOf(cfg, name)
		h := cfg.Handlers[name]
		return h.Language == config.Wforce || !used && name == "default" && h.Path == "" && len(h.Config.Fields) == 0
	})
}

// serverOf returns the first server that uses a handler, or else makes one up.
func serverOf(cfg *config.Config, handler string) (server config.Front, used bool) {
	for _, server := range cfg.Fronts {
		if server.Handler == handler {
			return server, true
		}
	}
	return config.Front{Name: handler, Handler: handler}, false
}

func offlineEnvironment(cfg *config.Config, opts Options) (scripting.Environment, error) {
	key, err := peekMazeKey(cfg)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	return scripting.Environment{
		MazeKey: key, Bans: opts.Bans, Tallies: tally.NewStore(key), Lists: lists.InMemory(opts.Now),
		Now: opts.Now, Log: opts.Log, Stdout: opts.Stdout,
	}, err
}
