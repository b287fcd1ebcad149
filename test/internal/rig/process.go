package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

const patience = testenv.Patience

// Eventually waits until done reports true, or fails the test.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for !done() {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting after %v for %s", patience, what)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// A Process is a program that runs until the test ends, at the latest.
type Process struct {
	t      testing.TB
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

// Start starts cmd on host. Its output is shown if the test fails.
func Start(t testing.TB, host *testenv.Host, cmd *exec.Cmd) *Process {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	if err := host.Start(cmd); err != nil {
		t.Fatal(err)
	}
	p := &Process{t: t, cmd: cmd, log: log.Name(), exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // Wait reports the outcome.
		close(p.exited)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // It may have ended already.
		<-p.exited
		if strings.Contains(p.Log(), "WARNING: DATA RACE") {
			t.Error("the race detector found a race")
		}
		if t.Failed() {
			t.Logf("output of %s:\n%s", filepath.Base(cmd.Path), p.Log())
		}
	})
	return p
}

// Log returns all that the program has printed so far.
func (p *Process) Log() string {
	p.t.Helper()
	data, err := os.ReadFile(p.log)
	if err != nil {
		p.t.Fatal(err)
	}
	return string(data)
}

// Signal sends the program a signal.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

// Freeze sends SIGSTOP, and waits until every thread has stopped.
func (p *Process) Freeze() {
	p.t.Helper()
	p.Signal(syscall.SIGSTOP)
	Eventually(p.t, p.cmd.Path+" to stop", func() bool {
		threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", p.cmd.Process.Pid))
		return !slices.ContainsFunc(threads, func(file string) bool {
			status, err := os.ReadFile(file)
			return err == nil && !strings.Contains(string(status), "State:\tT")
		})
	})
}

// Wait returns the program's exit status, which is -1 if a signal ended it.
func (p *Process) Wait() int {
	p.t.Helper()
	Eventually(p.t, p.cmd.Path+" to exit", p.HasExited)
	return p.cmd.ProcessState.ExitCode()
}

// Await waits until ready reports true, and fails the test if the program exits.
func (p *Process) Await(ready func() bool) {
	p.t.Helper()
	Eventually(p.t, p.cmd.Path+" to start", func() bool {
		if p.HasExited() {
			p.t.Fatalf("%s ended early: %v", p.cmd.Path, p.cmd.ProcessState)
		}
		return ready()
	})
}

// HasExited reports whether the program has ended.
func (p *Process) HasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// startServer starts cmd and waits until port takes connections.
func startServer(t testing.TB, host *testenv.Host, cmd *exec.Cmd, port uint16) *Process {
	t.Helper()
	p := Start(t, host, cmd)
	p.Await(func() bool {
		conn, err := LocalClient(t, host).Dial(port, patience)
		if err == nil {
			conn.Close()
		}
		return err == nil
	})
	return p
}
