package firewall

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

const childVar = "IOCAINED_TEST_FIREWALL_CHILD"

// child is a daemon in a process of its own. It reports Open's error, or makes
// some changes and is killed the moment that the last returns.
func child(dir string) {
	f, err := Open(Options{StateDirectory: dir, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	ctx := context.Background()
	go func() { _ = f.Run(ctx) }()
	_, _ = f.Add(ctx, []netip.Prefix{prefix("192.0.2.2"), prefix("192.0.2.3")}, time.Hour, "command")
	_, _ = f.Remove(ctx, []netip.Prefix{prefix("192.0.2.3")})
	_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
	select {}
}

func runChild(t *testing.T, host *testenv.Host, dir string, attr *syscall.SysProcAttr) string {
	var out bytes.Buffer
	cmd := exec.Command("/proc/self/exe")
	cmd.Env = append(os.Environ(), childVar+"="+dir)
	cmd.Stdout = &out
	cmd.SysProcAttr = attr
	testenv.Must(t, host.Start(cmd))
	_ = cmd.Wait() // it never ends well
	return out.String()
}

func TestOpenWithoutTheCapabilitySaysCauseAndCure(t *testing.T) {
	t.Parallel()
	// A new user namespace has no say over the network that it is in.
	out := runChild(t, testenv.NewHost(t), "", &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER})
	if !strings.HasPrefix(out, "firewall: nftables needs CAP_NET_ADMIN") || !strings.Contains(out, `backend "none"`) {
		t.Errorf("Open said %q", out)
	}
}

func TestCommandsOutliveAKillAndAReboot(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	began := time.Now()
	if out := runChild(t, testenv.NewHost(t), dir, nil); out != "" {
		t.Fatal(out)
	}
	time.Sleep(1100 * time.Millisecond) // At least this much must be gone from the ban; more does no harm.
	d := start(t, testenv.NewHost(t), Options{StateDirectory: dir})
	d.wantListed("192.0.2.2")
	if e := held(t, d.host)["blocks_v4 192.0.2.2"]; e.Comment != "command" || e.Timeout > 3598 || e.Timeout < 3600-secondsSince(began) {
		t.Errorf("the ban came back as %+v", e)
	}
}

func TestScriptsBanIsSavedUnasked(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	d := start(t, testenv.NewHost(t), Options{StateDirectory: dir})
	for _, reason := range []string{"first offence", "second offence"} {
		testenv.Must(t, d.Block(prefix(fmt.Sprint("192.0.2.", len(reason))), 0, reason))
		testenv.Eventually(t, "the file has it", func() bool {
			data, _ := os.ReadFile(filepath.Join(dir, "bans.db"))
			return bytes.Contains(data, []byte(reason))
		})
	}
}

func TestSecondDaemonIsRefusedAndChangesNothing(t *testing.T) {
	t.Parallel()
	host, opts := testenv.NewHost(t), Options{StateDirectory: t.TempDir()}
	d := start(t, host, opts)
	if _, err := open(opts, host.FD()); err == nil || !strings.Contains(err.Error(), "is in use") {
		t.Errorf("got %v", err)
	}
	if !d.intact() || d.Stats().Repairs != 0 {
		t.Error("it touched the table")
	}
}

func TestDamagedFileIsKeptAndTheKernelsBansAreSaved(t *testing.T) {
	t.Parallel()
	host, opts := testenv.NewHost(t), Options{StateDirectory: t.TempDir()}
	d := start(t, host, opts)
	d.block(0, "192.0.2.2", "2001:db8::/48")
	d.stop()
	path, rubbish := filepath.Join(opts.StateDirectory, "bans.db"), bytes.Repeat([]byte("rubbish "), 9000)
	testenv.Must(t, os.WriteFile(path, rubbish, 0o600))

	d = start(t, host, opts)
	d.wantLog("bans.db is damaged")
	d.stop()
	start(t, testenv.NewHost(t), opts).wantListed("192.0.2.2", "2001:db8::/48")
	kept, _ := filepath.Glob(path + ".damaged-*")
	if len(kept) != 1 {
		t.Fatalf("kept %v", kept)
	}
	if data, _ := os.ReadFile(kept[0]); !bytes.Equal(data, rubbish) {
		t.Error("the damaged file was changed")
	}
}

// smallDisk returns a folder on a file system of 1 MiB.
func smallDisk(t *testing.T) string {
	testenv.NeedNamespace(t)
	dir := t.TempDir()
	const script = `mount -t tmpfs -o size=1m none "$0" && echo ready && read end`
	cmd := exec.Command(testenv.Program(t, "unshare"), "--mount", "sh", "-c", script, dir)
	in, err := cmd.StdinPipe()
	testenv.Must(t, err)
	out, err := cmd.StdoutPipe()
	testenv.Must(t, err)
	testenv.Must(t, cmd.Start())
	t.Cleanup(func() { in.Close(); _ = cmd.Wait() })
	if !bufio.NewScanner(out).Scan() {
		testenv.Missing(t, "cannot mount a tmpfs")
	}
	return fmt.Sprintf("/proc/%d/root%s", cmd.Process.Pid, dir)
}

func TestFullDiskLosesNothingOnceThereIsRoom(t *testing.T) {
	t.Parallel()
	for _, when := range []string{"from the start", "later"} {
		t.Run(when, func(t *testing.T) {
			t.Parallel()
			host, opts := testenv.NewHost(t), Options{StateDirectory: smallDisk(t)}
			if when == "later" {
				start(t, host, opts).stop()
			}
			ballast := filepath.Join(opts.StateDirectory, "ballast")
			if os.WriteFile(ballast, make([]byte, 2<<20), 0o600) == nil {
				t.Fatal("the disk did not fill")
			}
			d := start(t, host, opts)
			_, err := d.Add(t.Context(), many(2000, true), 0, "")
			if s := d.Stats(); err == nil || !strings.Contains(err.Error(), "not on disk yet") || s.StoreError == "" || s.BlocksV4 != 2000 {
				t.Errorf("Add = %v, with %+v", err, s)
			}
			d.wantLog("no space left on device")
			testenv.Must(t, os.Remove(ballast))
			d.wantLog("bans are stored again")
			d.stop()
			if n := len(start(t, host, opts).listed()); n != 2000 {
				t.Errorf("%d bans came back", n)
			}
		})
	}
}
