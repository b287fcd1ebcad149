// Package teardown takes iocained's tables out of the kernel.
package teardown

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/statedir"
)

// Run removes the firewall's tables, unless a daemon would put them back.
func Run(cfg *config.Config) error {
	lock, err := statedir.Lock(cfg.StateDirectory)
	if errors.Is(err, statedir.ErrInUse) {
		return fmt.Errorf("an iocained is running with %s and would put the table back; stop it first", cfg.StateDirectory)
	}
	if err == nil {
		defer lock.Close()
	}
	return cmp.Or(firewall.Teardown(cfg.Firewall.TableName), firewall.Teardown(cfg.Firewall.LoginTable()))
}
