package test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// dovecotConfig stands for Debian's. It turns Dovecot's own delays off, so that any delay is ours.
const dovecotConfig = `
base_dir = %[1]s/run
state_dir = %[1]s/state
log_path = /dev/stderr
protocols = imap
listen = *
ssl = no
disable_plaintext_auth = no
auth_failure_delay = 0
auth_policy_server_timeout_msecs = 120000
postmaster_address = postmaster@example.org
service anvil {
  unix_listener anvil-auth-penalty {
    mode = 0
  }
}
service stats {
  unix_listener stats-writer {
    mode = 0666
  }
}
mail_location = maildir:%[1]s/mail/%%u
passdb {
  driver = passwd-file
  args = %[1]s/users/%%u
}
userdb {
  driver = static
  args = uid=nobody gid=nogroup
}
!include conf.d/*.conf
`

const nobody = 65534

// A dovecot is set up as the manual says, with its folder in place of /etc/dovecot.
type dovecot struct {
	*operator
	dir string
}

// dovecotManual returns the manual's blocks of settings, filled in, by the file that the text before each names.
func dovecotManual(t *testing.T) map[string]string {
	t.Helper()
	_, section, _ := strings.Cut(testenv.Read(t, filepath.Join(testenv.Root(t), "docs/logins.md")), "## Dovecot\n")
	section, _, _ = strings.Cut(section, "\n## ")
	fill := strings.NewReplacer(
		"CREDENTIALS", strings.TrimPrefix(basicAuth(loginPassword), "Authorization: Basic "),
		"PASSWORD", url.PathEscape(loginPassword),
		"NONCE", "a nonce for tests",
	)
	files := map[string]string{}
	for _, m := range regexp.MustCompile("(?s)`/etc/dovecot/([^`]+)`[^\n]*\n\n```\n(.*?)```").FindAllStringSubmatch(section, -1) {
		files[m[1]] = fill.Replace(m[2])
	}
	if len(files) == 0 {
		t.Fatal("the manual has no settings for Dovecot")
	}
	return files
}

func startDovecot(t *testing.T, o *operator) *dovecot {
	t.Helper()
	program := testenv.Program(t, "dovecot")
	// Dovecot's other users must be able to enter the folder, which t.TempDir does not allow.
	dir, err := os.MkdirTemp("", "dovecot")
	testenv.Must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	mail := filepath.Join(dir, "mail")
	if os.Chmod(dir, 0o755) != nil || os.Mkdir(mail, 0o700) != nil || os.Chown(mail, nobody, nobody) != nil {
		t.Skip("Dovecot changes to other users, so this test needs root")
	}
	d := &dovecot{o, dir}
	files := dovecotManual(t)
	d.write("dovecot.conf", fmt.Sprintf(dovecotConfig, dir)+files["dovecot.conf"], 0o644)
	delete(files, "dovecot.conf")
	d.write("conf.d/10-other.conf", "", 0o644)
	for name, text := range files {
		d.write(name, text, 0o600)
	}
	d.addUser("ada", "")
	p := rig.Start(t, o.Server, exec.Command(program, "-F", "-c", filepath.Join(dir, "dovecot.conf")))
	t.Cleanup(func() {
		p.Signal(syscall.SIGTERM)
		p.Wait()
	})
	p.Await(func() bool { return strings.Contains(p.Log(), "starting up") })
	return d
}

func (d *dovecot) write(name, text string, mode os.FileMode) {
	d.t.Helper()
	path := filepath.Join(d.dir, name)
	testenv.Must(d.t, os.MkdirAll(filepath.Dir(path), 0o755))
	testenv.Must(d.t, os.Chmod(filepath.Dir(path), 0o755))
	testenv.Must(d.t, os.WriteFile(path, []byte(text), mode))
	testenv.Must(d.t, os.Chmod(path, mode))
}

// addUser makes a user whose password is "right".
func (d *dovecot) addUser(name, extraFields string) {
	d.t.Helper()
	d.write("users/"+name, name+":{PLAIN}right::::::"+extraFields+"\n", 0o644)
}

func (d *dovecot) login(c *rig.Client, user, password, want string) time.Duration {
	d.t.Helper()
	answer, took := imapLogin(d.t, c, user, password)
	if !strings.Contains(answer, want) {
		d.t.Fatalf("%s with %s from %s: want %q, got %q", user, password, c.Addr, want, answer)
	}
	return took
}

// awaitCount waits for a field of an address, since Dovecot reports after it has answered.
func (d *dovecot) awaitCount(c *rig.Client, database, field string, count int) {
	d.t.Helper()
	rig.Eventually(d.t, fmt.Sprint(count, " in ", database, ".", field), func() bool {
		var answer struct{ Stats map[string]map[string]int }
		testenv.Must(d.t, json.Unmarshal([]byte(d.askLogins("getDBStats", fmt.Sprintf(`{"ip":"%s"}`, c.Addr))), &answer))
		return answer.Stats[database][field] == count
	})
}

const loggedIn, wrongPassword, refusedLogin = "Logged in", "Authentication failed", "Logins are refused"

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
	d := startDovecot(t, o)
	try := func(c *rig.Client, password, want string) time.Duration {
		t.Helper()
		return d.login(c, "ada", password, want)
	}
	fail := func(c *rig.Client, password string, count int) time.Duration {
		t.Helper()
		took := try(c, password, wrongPassword)
		d.awaitCount(c, "failures", "byAddress", count)
		return took
	}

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
		try(guesser, password, refusedLogin)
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
	try(owner, "wrong", wrongPassword)
}

func TestDovecotStillDeliversAsTheRecipient(t *testing.T) {
	t.Parallel()
	d := startDovecot(t, newOperator(t, loginConfig(t, "")))
	// Where helpers lie depends on the distribution.
	config := filepath.Join(d.dir, "dovecot.conf")
	helpers := strings.TrimSpace(d.Server.Run("doveconf", "-c", config, "-h", "libexec_dir"))
	lda := exec.Command(filepath.Join(helpers, "dovecot-lda"), "-c", config, "-o", "log_path="+filepath.Join(d.dir, "mail/log"))
	lda.Env = []string{"USER=ada", "HOME=" + filepath.Join(d.dir, "mail")}
	lda.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	lda.Stdin = strings.NewReader("Subject: hello\n\nHello.\n")
	var out strings.Builder
	lda.Stdout, lda.Stderr = &out, &out
	testenv.Must(t, d.Server.Start(lda))
	err := lda.Wait()
	if delivered, _ := filepath.Glob(filepath.Join(d.dir, "mail/ada/new/*")); err != nil || len(delivered) != 1 {
		t.Errorf("%d mails were delivered: %v\n%s", len(delivered), err, &out)
	}
}

func TestDovecotsOutageCostsAnOfficeNothing(t *testing.T) {
	t.Parallel()
	d := startDovecot(t, newOperator(t, loginConfig(t, "{ address { delay-after 0; refuse-after 3; ban-after 4 } }")))
	office, guesser := d.NewClient(rig.IPv4), d.NewClient(rig.IPv4)
	// Nobody has logged in yet, so the office is not known to be one.
	staff := []string{"bob", "cy", "di", "ed", "flo"}
	for i, user := range staff {
		d.addUser(user, "")
		testenv.Must(t, os.Chmod(filepath.Join(d.dir, "users", user), 0))
		d.login(office, user, "right", "Temporary authentication failure")
		d.awaitCount(office, "failures", "byAddress", i+1)
		d.awaitCount(office, "outages", "logins", i+1)
	}
	// Dovecot looks at a file of passwords once a second.
	time.Sleep(time.Second)
	for _, user := range staff {
		d.addUser(user, "")
		d.login(office, user, "right", loggedIn)
	}

	for i, user := range staff[:3] {
		d.login(guesser, user, "123456", wrongPassword)
		d.awaitCount(guesser, "failures", "byAddress", i+1)
	}
	d.login(guesser, "ed", "123456", refusedLogin)
	rig.Eventually(t, "the ban", func() bool { return strings.Contains(d.loginBans(), guesser.Addr.String()+" timeout") })
	d.login(office, "ada", "right", loggedIn)
}

func TestDovecotsAliasIsKnownAndGuardedLikeItsUser(t *testing.T) {
	t.Parallel()
	const thresholds = "{ address { delay-after 0; refuse-after 3 }; address-and-login { delay-after 0; refuse-after 2 } }"
	d := startDovecot(t, newOperator(t, loginConfig(t, thresholds)))
	office, guesser := d.NewClient(rig.IPv4), d.NewClient(rig.IPv4)
	d.addUser("lovelace", "user=ada")

	d.login(office, "Lovelace", "right", loggedIn)
	d.awaitCount(office, "successes", "logins", 1)
	for i := range 3 {
		d.login(office, fmt.Sprint("user", i), "123456", wrongPassword)
		d.awaitCount(office, "failures", "byAddress", i+1)
	}
	d.login(office, "user3", "123456", refusedLogin)
	d.login(office, "lovelace", "right", loggedIn)

	// Were only the right password refused, the refusal would give it away.
	for i := range 2 {
		d.login(guesser, "lovelace", fmt.Sprint("guess", i), wrongPassword)
		d.awaitCount(guesser, "failures", "byAddress", i+1)
	}
	d.login(guesser, "lovelace", "guess2", refusedLogin)
	d.login(guesser, "ada", "guess3", refusedLogin)
}
