package handlers

import (
	"time"

	"github.com/iocained/iocained/internal/state/allowance"
)

// Strangers says where the generation's handlers challenge strangers.
func (g *Generation) Strangers(now time.Time) allowance.Overview {
	mode := allowance.Off
	for _, handler := range g.Handlers {
		if user, ok := handler.(interface{ AllowanceMode() allowance.Mode }); ok {
			mode = mode.With(user.AllowanceMode())
		}
	}
	return g.Env.Strangers.Overview(now, mode)
}
