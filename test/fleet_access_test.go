package test

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

func (n *node) awaitLinkError(text string) {
	n.t.Helper()
	rig.Eventually(n.t, "an error with "+text, func() bool { return strings.Contains(n.fleet().Error, text) })
}

func wantShared(from, to *node, addresses ...string) {
	from.t.Helper()
	from.run("ban", "add", addresses[len(addresses)-1])
	awaitEqual([]*node{from, to}, addresses...)
}

func TestFleetWithAPassword(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	h.redis("requirepass open-sesame\nuser node on >its-own ~iocained:* +@all -@dangerous")
	with := func(url, password string) string {
		return fmt.Sprintf("url %q; password-file %q", url, testenv.File(t, "password", password+"\r\n"))
	}
	const metrics = "prometheus-server default { bind \"127.0.0.1:9000\"; }\n"
	good := h.node(with("redis://"+hubAddress+"/3", "open-sesame"), metrics)
	wrong := h.node(with("redis://"+hubAddress, "open-barley"), metrics)
	wantShared(good, h.node(with("redis://node@"+hubAddress+"/3", "its-own"), ""), "198.51.100.1")
	awaitLink(good)
	wrong.awaitLinkError("check password-file")
	for n, want := range map[*node]string{good: "iocained_fleet_up 1", wrong: "iocained_fleet_up 0"} {
		if scrape := rig.LocalClient(t, n.Server).Do(9000, rig.Request{Target: "/metrics"}); !strings.Contains(scrape.Body, want) {
			t.Errorf("the metrics lack %s", want)
		}
		if out := n.daemon.Log() + n.run("status"); strings.Contains(out, "open-") {
			t.Errorf("the password shows:\n%s", out)
		}
	}
}

func TestFleetOverTLS(t *testing.T) {
	t.Parallel()
	h, dir := newHub(t), t.TempDir()
	certificate, key := filepath.Join(dir, "certificate.pem"), filepath.Join(dir, "key.pem")
	h.Run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=redis",
		"-addext", "subjectAltName=IP:"+hubAddress, "-out", certificate, "-keyout", key)
	h.redis(fmt.Sprintf("port 0\ntls-port 6379\ntls-auth-clients no\ntls-cert-file %q\ntls-key-file %q", certificate, key))
	const url = `url "rediss://` + hubAddress + `"`
	trusting := fmt.Sprintf("%s; ca-file %q", url, certificate)
	wantShared(h.node(trusting, ""), h.node(trusting, ""), "198.51.100.1")
	h.node(url, "").awaitLinkError("ca-file")
}

func TestFleetFollowsSentinelToANewMaster(t *testing.T) {
	t.Parallel()
	h := newHub(t)
	const common = "requirepass open-sesame\nmasterauth open-sesame\nrepl-diskless-sync-delay 0\n"
	master := h.redis(common)
	replica := h.redis(common + "port 6380\nreplicaof " + hubAddress + " 6379\nreplica-announce-ip " + hubAddress)
	replica.Await(func() bool { return strings.Contains(replica.Log(), "Finished with success") })
	sentinel := h.redis("port 26379\nsentinel monitor main "+hubAddress+" 6379 1\nsentinel auth-pass main open-sesame\n"+
		"sentinel down-after-milliseconds main 2000\nsentinel failover-timeout main 4000", "--sentinel")
	sentinel.Await(func() bool { return strings.Contains(sentinel.Log(), "+slave") })

	// The first Sentinel that is named does not run.
	password := testenv.File(t, "password", "open-sesame")
	settings := fmt.Sprintf(`url "redis://%s:26380"; sentinel-master "main"; sentinels %[1]q; password-file %q`, hubAddress, password)
	a, b := h.node(settings, ""), h.node(settings, "")
	wantShared(a, b, "198.51.100.1")
	master.Signal(syscall.SIGKILL)
	master.Wait()
	wantShared(b, a, "198.51.100.1", "198.51.100.2")
}

func TestFleetLogsInAtASentinelWithOrWithoutItsUser(t *testing.T) {
	t.Parallel()
	const user = "user node on >its-own ~* &* +@all\n"
	for name, access := range map[string]string{
		"only the user":         user + "user default off",
		"a powerless default":   user + "user default on nopass -@all",
		"only the password":     "requirepass its-own",
		"no password":           "",
		"a user with no rights": "user node on >its-own -@all",
	} {
		t.Run(name, func(t *testing.T) {
			h := newHub(t)
			h.redis(user + "user default off")
			h.redis("port 26379\nsentinel monitor main "+hubAddress+" 6379 1\nsentinel auth-user main node\n"+
				"sentinel auth-pass main its-own\n"+access, "--sentinel")
			// The first Sentinel that is named does not run.
			const settings = `url "redis://node@%s:26380"; sentinel-master "main"; sentinels %[1]q; password-file %q`
			awaitLink(h.node(fmt.Sprintf(settings, hubAddress, testenv.File(t, "password", "its-own")), ""))
			h.node(fmt.Sprintf(settings, hubAddress, testenv.File(t, "password", "wrong")), "").awaitLinkError("check password-file")
		})
	}
}
