package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/iocained/iocained/internal/command/teardown"
	"github.com/iocained/iocained/internal/config"
)

func newFirewall(paths *configPaths) *cobra.Command {
	return group("firewall", "Work on the nftables tables", &cobra.Command{
		Use:   "teardown",
		Short: "Remove the tables while no daemon runs; stored bans return at the next start",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Locate(*paths)
			if err != nil {
				return err
			}
			if err := teardown.Run(cfg); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "The tables inet %s and inet %s are gone.\n", cfg.Firewall.TableName, cfg.Firewall.LoginTable())
			return nil
		},
	})
}
