package test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// offline runs a command that needs no daemon, and returns all that it prints.
func offline(t *testing.T, succeeds bool, config string, args ...string) string {
	t.Helper()
	out, err := rig.Command(t, append(args, "-c", testenv.File(t, "config.kdl", config))...).CombinedOutput()
	if (err == nil) != succeeds {
		t.Fatalf("%q: %v\n%s", args, err, out)
	}
	return string(out)
}

func TestInitWritesAHandlerThatActsLikeTheBuiltInOne(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "mine")
	printed := offline(t, true, "", "init", dir)
	_, declaration, _ := strings.Cut(printed, "\n\n")
	wantContains(t, offline(t, true, declaration, "test", "suite"), "==> default <==\n", "passed\n")
	key := fmt.Sprintf("maze-key-file %q\n", testenv.File(t, "key", "0123456789abcdef"))
	args := []string{"test", "output", "default", "-A", "GPTBot", "--url", "/a"}
	own, builtIn := offline(t, true, key+declaration, args...), offline(t, true, key, args...)
	if own != builtIn || !strings.HasPrefix(own, "HTTP/1.1 200 OK\n") {
		t.Errorf("its own:\n%s\nbuilt in:\n%s", own, builtIn)
	}
	wantContains(t, offline(t, false, "", "init", dir), "exists already")
}

func TestTestCommandsTryEachHandler(t *testing.T) {
	t.Parallel()
	config := scriptHandler("echo", testenv.Dir(t, map[string]string{"main.lua": `return {
  decide = function(r) return r.method .. r.path .. r:header("a") .. r:header("user-agent") end,
  output = iocaine.Response,
  run_tests = function() return false end,
}`}))
	got := offline(t, true, config, "test", "decision", "echo", "-A", "c", "-M", "POST", "--url", "/x", "--header", "a=b=")
	if got != "POST/xb=c\n" {
		t.Errorf("got %q", got)
	}
	both := offline(t, true, config, "test", "decision", "-A", "GPTBot", "--header", "a=b")
	wantContains(t, both, "==> default <==\ngarbage\n==> echo <==\nGET/bGPTBot\n")
	explained := offline(t, true, "", "test", "decision", "default", "-A", "gptbot/1", "--explain")
	wantContains(t, explained, "garbage\nruleset: ai.robots.txt\nbasis:   GPTBot\n")
	wantContains(t, offline(t, false, config, "test"), "passed\n==> echo <==\nFAILED\n", "main.lua:4: run_tests returned false")
	wantContains(t, offline(t, false, config, "test", "suite", "ecko"), `did you mean "echo"?`)
}

func TestShowPrintsWhatIsBuiltIn(t *testing.T) {
	t.Parallel()
	wantContains(t, offline(t, true, "", "show", "languages"), "lua ", "fennel ")
	wantContains(
		t,
		offline(t, true, "", "show", "embeds"),
		"/defaults/config.kdl\n",
		"/defaults/etc/robots.json\n",
		"/defaults/templates/garbage.html\n",
	)
	if crawlers := offline(t, true, "", "show", "embeds", "*robots*", "--contents"); !json.Valid([]byte(crawlers)) {
		t.Errorf("not JSON: %.200s", crawlers)
	}
	for _, format := range []string{"kdl", "json", "toml", "yaml"} {
		shown := offline(t, true, `declare-handler default { trusted-ips "192.0.2.0/24"; }`, "show", "config", "-f", format)
		wantContains(t, offline(t, true, "", "test", "decision", "default", "-A", "GPTBot", "--header", "x-forwarded-for=192.0.2.1",
			"-c", testenv.File(t, "shown."+format, shown)), "default\n")
	}
}

func TestCountersSurviveARestart(t *testing.T) {
	t.Parallel()
	host, saved := testenv.NewHost(t), filepath.Join(t.TempDir(), "metrics.json")
	iocaines := `{"metrics": {"qmk_requests": [{"labels": {"host": "example.org"}, "value": 40.0}]}}`
	if err := os.WriteFile(saved, []byte(iocaines), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"41", "42"} {
		daemon := rig.Daemon(t, host, fmt.Sprintf(`prometheus-server m { bind "127.0.0.1:42042"; persist-path %q; }`, saved))
		client := rig.LocalClient(t, host)
		client.Do(daemonPort, rig.Request{Target: "/"})
		wantContains(t, client.Do(42042, rig.Request{Target: "/metrics"}).Body, `qmk_requests{host="example.org"} `+want+"\n")
		daemon.Signal(syscall.SIGTERM)
		daemon.Wait()
	}
}
