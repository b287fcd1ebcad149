package test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// dovecotConfig turns Dovecot's own delays off, so that any delay is ours.
const dovecotConfig = `
base_dir = %[1]s/run
state_dir = %[1]s/state
log_path = /dev/stderr
protocols = imap
listen = *
ssl = no
disable_plaintext_auth = no
auth_failure_delay = 0
service anvil {
  unix_listener anvil-auth-penalty {
    mode = 0
  }
}
mail_location = maildir:%[1]s/mail/%%u
passdb {
  driver = static
  args = password=right
}
userdb {
  driver = static
  args = uid=nobody gid=nogroup
}

auth_policy_server_url = http://127.0.0.1:8084/
auth_policy_server_api_header = %[2]s
auth_policy_hash_nonce = a nonce for tests
auth_policy_server_timeout_msecs = 120000
`

func startDovecot(t *testing.T, n *rig.Network) {
	t.Helper()
	program := testenv.Program(t, "dovecot")
	// Dovecot's other users must be able to enter the folder, which t.TempDir does not allow.
	dir, err := os.MkdirTemp("", "dovecot")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	const nobody = 65534
	mail := filepath.Join(dir, "mail")
	if os.Chmod(dir, 0o755) != nil || os.Mkdir(mail, 0o700) != nil || os.Chown(mail, nobody, nobody) != nil {
		t.Skip("Dovecot changes to other users, so this test needs root")
	}
	config := testenv.File(t, "dovecot.conf", fmt.Sprintf(dovecotConfig, dir, basicAuth(loginPassword)))
	p := rig.Start(t, n.Server, exec.Command(program, "-F", "-c", config))
	t.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		p.Wait()
	})
	p.Await(func() bool { return strings.Contains(p.Log(), "starting up") })
}

// imapLogin returns the server's answer, and how long that took.
func imapLogin(t *testing.T, c *rig.Client, user, password string) (string, time.Duration) {
	t.Helper()
	conn := c.Connect(143)
	defer conn.Close()
	start := time.Now()
	if err := conn.SetDeadline(start.Add(testenv.Patience)); err != nil {
		t.Fatal(err)
	}
	fmt.Fprintf(conn, "a LOGIN %s %s\r\n", user, password)
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		if answer, ok := strings.CutPrefix(lines.Text(), "a "); ok {
			return answer, time.Since(start)
		}
	}
	t.Fatal("Dovecot hung up")
	return "", 0
}

func TestDovecotSlowsRefusesAndDropsAGuesser(t *testing.T) {
	t.Parallel()
	o := newOperator(t, loginConfig(t, "{ delay 2; address-and-login { delay-after 2; refuse-after 3; ban-after 6 } }"))
	owner, guesser, phone := o.NewClient(rig.IPv4), o.NewClient(rig.IPv4), o.NewClient(rig.IPv4)
	for _, port := range []string{":22", ":25", ":80"} {
		o.Server.Listen("tcp", port)
	}
	startDovecot(t, o.Network)
	try := func(c *rig.Client, password, want string) time.Duration {
		t.Helper()
		answer, took := imapLogin(t, c, "ada", password)
		if !strings.Contains(answer, want) {
			t.Fatalf("%s from %s: want %q, got %q", password, c.Addr, want, answer)
		}
		return took
	}
	// Dovecot reports after it has answered.
	fail := func(c *rig.Client, password string, count int) time.Duration {
		t.Helper()
		took := try(c, password, "Authentication failed")
		rig.Eventually(t, "the report", func() bool {
			return strings.Contains(o.askLogins("getDBStats", fmt.Sprintf(`{"ip":"%s"}`, c.Addr)), fmt.Sprintf(`"byAddress":%d,`, count))
		})
		return took
	}
	const loggedIn, refused = "Logged in", "Logins are refused"

	try(owner, "right", loggedIn)
	for range 7 {
		fail(phone, "old", 1)
	}
	try(phone, "right", loggedIn)

	fail(guesser, "guess1", 1)
	fail(guesser, "guess2", 2)
	if took := fail(guesser, "guess3", 3); took < 2*time.Second {
		t.Errorf("the third guess took only %v", took)
	}
	for _, password := range []string{"right", "guess4", "guess5"} {
		try(guesser, password, refused)
	}
	rig.Eventually(t, "the ban", func() bool { return strings.Contains(o.loginBans(), guesser.Addr.String()+" timeout") })
	if _, err := guesser.Dial(143, time.Second); !os.IsTimeout(err) {
		t.Errorf("want the IMAP port to drop the guesser, got %v", err)
	}
	for _, port := range []uint16{22, 25, 80} {
		guesser.Connect(port)
	}

	// Neither the guesses nor a ban from the website keep the owner from her mail.
	o.run("ban", "add", owner.Addr.String())
	try(owner, "right", loggedIn)

	o.stop(syscall.SIGTERM)
	try(owner, "right", loggedIn)
	try(owner, "wrong", "Authentication failed")
}
