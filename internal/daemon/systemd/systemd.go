// Package systemd speaks to the service manager, if there is one: sockets,
// readiness, the watchdog and the journal.
package systemd

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/coreos/go-systemd/v22/activation"
	"github.com/coreos/go-systemd/v22/daemon"
)

// The environment names the passed sockets only once.
var passed = sync.OnceValues(activation.ListenersWithNames)

// Listener returns the socket that systemd passed under a FileDescriptorName.
func Listener(name string) (net.Listener, error) {
	sockets, err := passed()
	switch {
	case err != nil:
		return nil, err
	case len(sockets) == 0:
		return nil, fmt.Errorf("systemd passed no socket; start a socket unit with FileDescriptorName=%s first", name)
	case len(sockets[name]) == 0:
		return nil, fmt.Errorf("systemd passed only sockets named %q", slices.Sorted(maps.Keys(sockets)))
	case len(sockets[name]) > 1:
		return nil, fmt.Errorf("systemd passed %d sockets of that name; give each its own socket unit and server", len(sockets[name]))
	}
	return sockets[name][0], nil
}

// A notice that is lost shows as a timeout, which systemd reports itself.
func notify(state string) { _, _ = daemon.SdNotify(false, state) }

// Supervise says that the daemon is ready, and then that it is alive, until ctx
// ends. Each sign of life follows a call of status, so a daemon in which that
// hangs is restarted.
func Supervise(ctx context.Context, status func() string) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		<-ctx.Done()
		return
	}
	notify(daemon.SdNotifyReady + "\nSTATUS=" + status())
	defer notify(daemon.SdNotifyStopping)
	watchdog, _ := daemon.SdWatchdogEnabled(false)
	ticker := time.NewTicker(min(cmp.Or(watchdog/3, time.Hour), 10*time.Second))
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			notify(daemon.SdNotifyWatchdog + "\nSTATUS=" + status())
		}
	}
}
