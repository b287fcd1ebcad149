package main

import (
	"github.com/spf13/cobra"

	"github.com/iocained/iocained/internal/command/report"
	"github.com/iocained/iocained/internal/server/admin"
)

func newStatus(paths *configPaths) *cobra.Command {
	return paths.calling(&cobra.Command{Use: "status", Short: "Show the running daemon's listeners, drips and bans", Args: cobra.NoArgs},
		func(client *admin.Client, out report.Printer, _ []string) error {
			return then(client.Status())(out.Status)
		})
}
