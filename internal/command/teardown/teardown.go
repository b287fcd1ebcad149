// Package teardown takes iocained's tables out of the kernel.
package teardown

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/iocained/iocained/firewall"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/statedir"
)

// Run removes the tables that no daemon would put back, and names them. It fails if one of
// the configured tables is left.
func Run(cfg *config.Config) (removed []string, err error) {
	lock, err := statedir.Lock(cfg.StateDirectory)
	if errors.Is(err, statedir.ErrInUse) && cfg.Firewall.UsesKernel() {
		return nil, fmt.Errorf("an iocained is running with %s and would put the table back; stop it first", cfg.StateDirectory)
	}
	if err == nil {
		defer lock.Close()
	}
	removed, inUse, err := firewall.RemoveAbandoned(cfg.StateDirectory, statedir.Login(cfg.StateDirectory))
	for _, table := range []string{cfg.Firewall.TableName, cfg.Firewall.LoginTable()} {
		if slices.Contains(inUse, table) {
			return removed, fmt.Errorf("an iocained is running with the table inet %s and would put it back; stop it first", table)
		}
		// This says why, if the table is someone else's or cannot be seen.
		err = cmp.Or(err, firewall.Teardown(table))
	}
	return removed, err
}
