package daemon

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/server/aggregate"
	"github.com/iocained/iocained/internal/state/filewatch"
	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/internal/state/metrics"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/builtin"
)

// A serverName is unique, though each kind of server has its own names.
type serverName struct{ kind, name string }

// A generation is a configuration with its handlers loaded.
type generation struct {
	cfg      *config.Config
	env      scripting.Environment
	handlers map[serverName]scripting.Handler
	places   aggregate.Places
}

// loadGeneration starts an instance of its handler for each server.
func loadGeneration(cfg *config.Config, env scripting.Environment, registries map[string]*metrics.Registry, shared *memo.Cache) (*generation, error) {
	env.Shared, env.Files = shared, new(filewatch.Set)
	defer env.Shared.Seal()
	defer env.Files.Seal()
	g := &generation{cfg: cfg, env: env, handlers: map[serverName]scripting.Handler{}}
	for _, server := range cfg.Fronts {
		env.Metrics = cmp.Or(registries[server.Metrics], metrics.NewRegistry())
		handler, err := loadHandler(cfg, server, env)
		if err != nil {
			return nil, err
		}
		g.handlers[serverName{server.Kind, server.Name}] = handler
	}
	if err := g.loadLogins(registries); err != nil {
		return nil, err
	}
	g.findPlaces()
	return g, nil
}

// loadHandler starts the instance of a handler that serves one server.
func loadHandler(cfg *config.Config, server config.Front, env scripting.Environment) (scripting.Handler, error) {
	// Where these are not set, the key makes them differ from other sites' and
	// stay the same over restarts.
	fallback := fmt.Sprintf("%x", sha256.Sum256(append([]byte("seed "), env.MazeKey...)))
	env.Seed = cmp.Or(server.Seed, fallback)
	env.InstanceID = instanceID(cmp.Or(cfg.InstanceID, fallback), server.Name)

	h := cfg.Handlers[server.Handler]
	env.Path, env.Config, env.Deadline, env.Wait = h.Path, h.Config, h.Deadline, cfg.Limits.ScriptWait
	if h.Path == "" {
		return builtin.Load(&env)
	}
	language, err := languageOf(h)
	if err != nil {
		return nil, tree.Errorf(h.Pos, "handler %s: %w", h.Name, err)
	}
	return language.load(&env, h)
}

// instanceID is a base64 UUID for one server of one instance, as in iocaine.
func instanceID(instance, server string) string {
	uuid := sha256.Sum256(fmt.Appendf(nil, "instance %q %q", instance, server))
	uuid[6] = uuid[6]&0x0f | 0x80
	uuid[8] = uuid[8]&0x3f | 0x80
	return base64.RawURLEncoding.EncodeToString(uuid[:16])
}
