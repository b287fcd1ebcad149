// Package builtin is the handler that runs when the configuration names no other.
package builtin

import (
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/builtin/source"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/lua"
)

// Load loads the built-in handler.
func Load(env *scripting.Environment) (scripting.Handler, error) {
	return lua.LoadEmbedded(env, source.Dir)
}

// Embeds returns the files that are built into the binary, by their path.
//
// Deprecated: It exists for the command "iocained show embeds".
func Embeds() map[string]string { return services.Embeds() }
