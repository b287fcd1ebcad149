package test

import (
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestDaemonTakesItsSocketFromSystemdAndReportsToIt(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "notify")
	notices, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer notices.Close()
	if err := notices.SetDeadline(time.Now().Add(testenv.Patience)); err != nil {
		t.Fatal(err)
	}
	await := func(want string) string {
		buf := make([]byte, 1024)
		for {
			n, _, err := notices.ReadFrom(buf)
			if err != nil {
				t.Fatalf("waiting for %s: %v", want, err)
			}
			if notice := string(buf[:n]); strings.Contains(notice, want) {
				return notice
			}
		}
	}

	host := testenv.NewHost(t)
	cmd := rig.Command(t, "-c", testenv.File(t, "config.kdl", `http-server default { bind "sd-listen:web" }`))
	cmd.Path = testenv.Program(t, "systemd-socket-activate")
	cmd.Args = append([]string{cmd.Path, "--listen", "127.0.0.1:80", "--fdname", "web",
		"-E", cmd.Env[0], "-E", "NOTIFY_SOCKET=" + path, "-E", "WATCHDOG_USEC=600000"}, cmd.Args...)
	daemon := rig.Start(t, host, cmd)
	daemon.Await(func() bool { return strings.Contains(daemon.Log(), "Listening on") })

	if got := rig.LocalClient(t, host).Get("/", rig.Browser()).Status; got != 421 {
		t.Errorf("status %d", got)
	}
	wantContains(t, await("READY=1"), "STATUS=0 drips, 0 bans, firewall off")
	await("WATCHDOG=1")
	daemon.Signal(syscall.SIGTERM)
	await("STOPPING=1")
}
