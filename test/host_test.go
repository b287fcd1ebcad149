package test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// reconfigure stops the daemon, and gives it these settings in place of baseConfig's firewall.
func (o *operator) reconfigure(settings string) {
	o.t.Helper()
	o.stop(syscall.SIGTERM)
	o.config = testenv.File(o.t, "config.kdl", strings.Replace(baseConfig(o.state), "firewall { enable };", "", 1)+settings)
}

func (o *operator) wantTables(names ...string) {
	o.t.Helper()
	want := ""
	for _, name := range names {
		want += "table inet " + name + "\n"
	}
	if got := o.Server.Run("nft", "list", "tables"); got != want {
		o.t.Errorf("want the tables %v, got:\n%s\n%s", names, got, o.daemon.Log())
	}
}

func TestTheHostsFirewallIsLeftAlone(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "")
	o.Server.Run("nft", "table inet filter { chain input { type filter hook input priority 0; tcp dport 23 drop; }; }")
	before := o.Server.Run("nft", "--handle", "list", "table", "inet", "filter")
	o.reconfigure(`firewall { enable; table-name "filter" }`)
	for _, command := range []string{"check", "start"} {
		wantContains(t, o.fail(command), "inet filter is not iocained's", "table-name")
	}
	wantContains(t, o.fail("firewall", "teardown"), "inet iocaine", "inet filter is not iocained's")
	o.wantTables("filter")
	if after := o.Server.Run("nft", "--handle", "list", "table", "inet", "filter"); after != before {
		t.Errorf("the table was\n%s\nand is\n%s", before, after)
	}
}

func TestOffMeansOff(t *testing.T) {
	t.Parallel()
	for what, c := range map[string]struct {
		settings string
		lost     bool
		tables   []string
	}{
		"off":                    {settings: "firewall { enable #false }"},
		"off and renamed":        {settings: `firewall { table-name "other" }`},
		"backend none":           {settings: `firewall { enable; backend "none" }`},
		"a dry run":              {settings: "firewall { enable; dry-run }"},
		"no login-server":        {settings: "firewall { enable }", tables: []string{"iocaine"}},
		"off, without files":     {lost: true},
		"none, without files":    {settings: `firewall { enable; backend "none" }`, lost: true},
		"renamed, without files": {settings: `firewall { enable; table-name "other" }`, lost: true, tables: []string{"other"}},
		"the login table's name": {settings: `firewall { enable; table-name "iocaine_login" }`, tables: []string{"iocaine_login"}},
	} {
		t.Run(what, func(t *testing.T) {
			t.Parallel()
			o := newOperator(t, loginConfig(t, ""))
			on := o.config
			o.run("ban", "add", "192.0.2.1")
			o.run("ban", "add", "--scope", "login", guesserAddr)
			o.reconfigure(c.settings)
			if c.lost {
				testenv.Must(t, os.Remove(filepath.Join(o.state, "bans.db")))
				testenv.Must(t, os.Remove(filepath.Join(o.state, "login", "bans.db")))
			}
			o.start()
			o.wantTables(c.tables...)
			if c.lost {
				return
			}
			o.stop(syscall.SIGTERM)
			o.config = on
			o.start()
			wantContains(t, o.Server.Run("nft", "list", "table", "inet", "iocaine"), "192.0.2.1")
			wantContains(t, o.Server.Run("nft", "list", "table", "inet", "iocaine_login"), guesserAddr)
		})
	}
}

func TestWithoutTheCapabilityEachStartSaysWhatIsLeft(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{"firewall { enable #false }", `firewall { enable; backend "none" }`} {
		t.Run(settings, func(t *testing.T) {
			t.Parallel()
			o := newOperator(t, loginConfig(t, ""))
			o.reconfigure(settings)
			start := func() { o.daemon = rig.StartDaemon(t, o.Server, rig.Unprivileged(t, rig.Command(t, "-c", o.config))) }
			start()
			o.stop(syscall.SIGTERM)
			start()
			wantContains(t, o.daemon.Log(), "inet iocaine of", "inet iocaine_login of", "CAP_NET_ADMIN", "iocained firewall teardown")
			o.run("firewall", "teardown")
			o.wantTables()

			o.stop(syscall.SIGTERM)
			o.run("firewall", "teardown")
			start()
			if strings.Contains(o.daemon.Log(), "teardown") {
				t.Errorf("it still warns:\n%s", o.daemon.Log())
			}
		})
	}
}

func TestARunningDaemonsTableIsNotAbandoned(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "")
	before := o.Server.Run("nft", "--handle", "list", "ruleset")
	other := &operator{Network: o.Network, t: t}
	other.config = testenv.File(t, "config.kdl", `state-directory "`+t.TempDir()+`"; http-server default { bind "127.0.0.1:42070" }`)
	other.start()
	wantContains(t, other.daemon.Log(), "another iocained is running with this table")
	wantContains(t, other.fail("firewall", "teardown"), "stop it first")
	if after := o.Server.Run("nft", "--handle", "list", "ruleset"); after != before {
		t.Errorf("the ruleset was\n%s\nand is\n%s", before, after)
	}
}

func TestVeryWideNetworksNeedForce(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "")
	wantContains(t, o.fail("ban", "add", "0.0.0.0/0", "192.0.2.9", "::/0"), "very wide", "--force", "192.0.2.9/32  banned")
	wantContains(t, o.fail("ban", "add", "192.0.2.1/2"), "typo", "192.0.0.0/2")
	list := testenv.File(t, "list", "42.128.0.0/10 ; SBL1\n128.0.0.0/1\n3fff::/29\n")
	wantContains(t, o.fail("ban", "import", list), list+":2: ", "2 banned", "1 failed")
	if bans := o.list(); len(bans) != 3 {
		t.Errorf("banned: %+v", bans)
	}
	wantContains(t, o.run("ban", "import", list, "--force"), "1 banned")
	o.run("ban", "add", "--force", "0.0.0.0/0")
	o.run("ban", "remove", "0.0.0.0/0", "128.0.0.0/1")

	wantContains(t, o.fail("list", "add", "allow", "0.0.0.0/0"), "very wide", "--force")
	wantContains(t, o.fail("list", "add", "deny", "192.0.2.1/2"), "typo")
	wantContains(t, o.fail("list", "import", "deny", list), list+":2: ")
	if bans := o.list(); len(bans) != 3 {
		t.Errorf("after a refused entry in allow: %+v", bans)
	}
	o.run("list", "import", "deny", list, "--force")
	o.run("list", "add", "allow", "0.0.0.0/0", "--force")
	o.run("list", "remove", "allow", "0.0.0.0/0")
}
