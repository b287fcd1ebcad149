// Package services is the script API, written once. Each language holds only a
// thin binding to it.
package services

import (
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/iocained/iocained/internal/state/lograte"
	"github.com/iocained/iocained/scripting"
)

// Services serves one instance of a handler, and all its script states.
type Services struct {
	*scripting.Environment
	scriptLog *slog.Logger
	waiting   atomic.Int32 // states that wait for DNS
}

// New returns the services for an environment.
func New(env *scripting.Environment) *Services {
	return &Services{Environment: env, scriptLog: lograte.New(env.Log, 200, 10*time.Millisecond)}
}
