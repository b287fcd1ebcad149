package test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestNginxLuaAsksOnceAboutEverythingAndLeavesTheSiteAsItWas(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	asked := countQuestions(t, host, rig.DaemonAddress, http.StatusMisdirectedRequest)
	client, nginx := twinSites(t, host, "include iocained;", busySite)
	for _, method := range []string{"GET", "HEAD", "POST", "PROPFIND"} {
		for _, target := range slices.Concat(askedTargets, skippedTargets) {
			wantSameAnswer(t, client, rig.Request{Method: method, Target: target})
			if got := asked.Swap(0); got != 1 {
				t.Errorf("%s %.40s: asked %d times", method, target, got)
			}
		}
	}
	for _, bad := range []rig.Request{{Target: "/../a"}, {Target: "a b"}, {Target: "/" + strings.Repeat("a", 9000)}} {
		wantSameAnswer(t, client, bad)
	}
	if log := nginx.Log(); strings.Contains(log, "[warn]") || strings.Contains(log, "lua") {
		t.Error("nginx warns")
	}
}

func TestNginxLuaKeepsItsConnection(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	var peers sync.Map
	rig.Serve(t, host, rig.DaemonAddress, func(w http.ResponseWriter, r *http.Request) {
		peers.Store(r.RemoteAddr, true)
		if r.URL.Path == "/caught" {
			fmt.Fprint(w, "garbage")
			return
		}
		w.WriteHeader(http.StatusMisdirectedRequest)
	})
	rig.Nginx(t, host, plainSite)
	for range 10 {
		wantSite(t, rig.LocalClient(t, host).Get("/", nil))
		if got := rig.LocalClient(t, host).Get("/caught", nil).Body; got != "garbage" {
			t.Fatalf("got %q", got)
		}
	}
	connections := 0
	for range peers.Range {
		connections++
	}
	if connections != 1 {
		t.Errorf("%d connections for 20 questions", connections)
	}
}

func TestNginxLuaStopsAskingWhileTheDaemonHangs(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	var asked atomic.Int32
	recovered := make(chan struct{})
	rig.Serve(t, host, rig.DaemonAddress, func(w http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		select {
		case <-recovered:
			w.WriteHeader(http.StatusTooManyRequests)
		case <-r.Context().Done():
		}
	})
	rig.Nginx(t, host, plainSite)
	client := rig.LocalClient(t, host)
	began := time.Now()
	for range 30 {
		wantSite(t, client.Get("/", nil))
	}
	// One visitor finds the hang, and one more looks again after each pause.
	if most := 1 + int32(time.Since(began)/(5*time.Second)); asked.Load() > most {
		t.Errorf("%d visitors waited, want at most %d", asked.Load(), most)
	}
	close(recovered)
	rig.Eventually(t, "nginx to ask again", func() bool { return client.Get("/", nil).Status == http.StatusTooManyRequests })
}

func TestNginxLuaAsksEachServersOwnDaemonAcrossRestarts(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	socket := filepath.Join(os.TempDir(), fmt.Sprintf("iocained-%d.sock", os.Getpid())) // A test's own folder has too long a path.
	t.Cleanup(func() { os.Remove(socket) })
	bySocket := rig.LuaSnippet(t, `"127.0.0.1:42069"`, strconv.Quote("unix:"+socket))
	const site = "location / { proxy_pass http://" + rig.SiteAddress + "; }"
	rig.Nginx(t, host, fmt.Sprintf(`
		server { listen 80; include %q; %s }
		server { listen 81; include iocained; %[2]s }
		server { listen 82; %[2]s }`, bySocket, site))
	client := rig.LocalClient(t, host)
	for range 2 {
		daemon := rig.Daemon(t, host, fmt.Sprintf(`tarpit { duration "0s"; }; http-server default { bind %q; }`, socket))
		rig.Maze(t, "/", client.Get("/", rig.GPTBot()))
		wantSite(t, client.Get("/", rig.Browser()))
		wantSite(t, client.Do(81, rig.Request{Target: "/", Header: rig.GPTBot()}))
		wantSite(t, client.Do(82, rig.Request{Target: "/", Header: rig.GPTBot()}))
		daemon.Signal(syscall.SIGTERM)
		daemon.Wait()
	}
}

func TestNginxLuaServesTheSiteWithoutItsFile(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Site(t, host)
	orphan := rig.LuaSnippet(t, "/usr/share/iocained/proxies/nginx.lua", "/absent/nginx.lua")
	nginx := rig.Nginx(t, host, strings.Replace(plainSite, "include iocained;", fmt.Sprintf("include %q;", orphan), 1))
	for range 3 {
		wantSite(t, rig.LocalClient(t, host).Get("/", rig.GPTBot()))
	}
	if got := strings.Count(nginx.Log(), "iocained is not asked"); got != 1 {
		t.Errorf("%d warnings", got)
	}
}

func TestNginxLuaBelievesTheSchemeOfAHopThatNginxBelieves(t *testing.T) {
	t.Parallel()
	host := testenv.NewHost(t)
	rig.Daemon(t, host, scriptHandler("default", testenv.Dir(t, map[string]string{"main.lua": probeScript})))
	rig.Nginx(t, host, "set_real_ip_from 127.0.0.1; real_ip_header X-Forwarded-For;"+plainSite)
	resp := rig.LocalClient(t, host).Get("/echo", []string{"X-Forwarded-For: 198.51.100.1", "X-Forwarded-Proto: https"})
	wantSeen(t, resp, "198.51.100.1 https GET example.org")
}
