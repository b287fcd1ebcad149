package test

import (
	"path/filepath"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func TestRotoHandlersAreRecognisedByTheirFiles(t *testing.T) {
	t.Parallel()
	wantContains(t, offline(t, true, "", "show", "languages"), "roto ")
	policy := scriptHandler("default", filepath.Join(testenv.Root(t), "scripting/testdata/policy/roto"))
	wantContains(t, offline(t, true, policy, "test", "suite"), "==> default <==\n1 of 1 tests accepted\n")
	wantContains(t, offline(t, true, policy, "test", "decision", "default", "-A", "Perplexity", "--explain"), "garbage\nruleset: crawler\n")

	old := testenv.File(t, "pkg.roto", `function decide(r: Request) -> Verdict[Outcome, Outcome] { accept Outcome.garbage() }
test no { reject }`)
	for _, path := range []string{old, filepath.Dir(old)} {
		config := scriptHandler("default", path)
		wantContains(t, offline(t, true, config, "test", "output", "default"), "HTTP/1.1 200 OK\n")
		wantContains(t, offline(t, false, config, "test", "suite"), "pkg.roto:2:6: test no rejected")
	}
}

func TestARotoHandlerBansInTheKernel(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "nft")
	network := rig.NewNetwork(t)
	dir := testenv.Dir(t, map[string]string{"main/pkg.roto": `
fn output(request: Request, decision: String?) -> Response? {
    Firewall.block(request.client_ip(), "1h", "trap");
    Some(ResponseBuilder.new().body_from_string(request.client_ip()).build())
}`})
	rig.Daemon(t, network.Server, "firewall { enable; }\n"+scriptHandler("default", dir))
	response := rig.LocalClient(t, network.Server).Do(42069, rig.Request{Target: "/", Header: []string{"X-Forwarded-For: 203.0.113.9"}})
	if response.Body != "203.0.113.9" {
		t.Fatalf("got %d %q", response.Status, response.Body)
	}
	rig.Eventually(t, "the ban", func() bool { return network.Bans(rig.IPv4)["203.0.113.9"].Comment == "trap" })
}
