package test

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// A visit is a person's machine in front of nginx, iocained and a site.
type visit struct {
	*operator
	machine *testenv.Host
	reached sync.Map // the URIs that the site was asked for
}

const visitAddress = "198.51.100.1"

func newVisit(t *testing.T) *visit {
	t.Helper()
	v := &visit{operator: newOperator(t, metricsConfig+`tarpit { duration "0s"; }`), machine: testenv.NewHost(t)}
	testenv.Link(v.Server, []string{visitAddress + "/24"}, v.machine, []string{"198.51.100.2/24"})
	rig.Serve(t, v.Server, rig.SiteAddress, func(w http.ResponseWriter, r *http.Request) {
		v.reached.Store(r.RequestURI, true)
		if maze := r.URL.Query().Get("embed"); maze != "" {
			fmt.Fprintf(w, `<html><img src=%[1]q><iframe src="%[1]s?framed"></iframe>`, maze)
			return
		}
		fmt.Fprint(w, rig.SitePage)
	})
	rig.Nginx(t, v.Server, fmt.Sprintf(`server {
		listen 80; listen 443 ssl; ssl_certificate %[1]s; ssl_certificate_key %[1]s;
		include iocained;
		location / { proxy_pass http://%s; }
	}`, rig.Certificate(t), rig.SiteAddress))
	return v
}

// chromium opens a URL with a new profile, in which the named kinds of content are blocked.
func (v *visit) chromium(url, blocked string, flags ...string) {
	v.t.Helper()
	program := testenv.Program(v.t, "chromium")
	profile := testenv.Dir(v.t, map[string]string{
		"Default/Preferences": `{"profile": {"default_content_setting_values": {"` + blocked + `": 2}}}`,
	})
	flags = append(flags, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--ignore-certificate-errors", "--remote-debugging-port=0",
		"--host-resolver-rules=MAP example.org "+visitAddress+", MAP other.example "+visitAddress+", MAP * ~NOTFOUND", "--user-data-dir="+profile)
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	cmd := exec.Command(program, append(flags, url)...)
	cmd.Env = []string{"HOME=" + filepath.Join(profile, "home"), "PATH=" + os.Getenv("PATH")}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	rig.Start(v.t, v.machine, cmd)
	v.t.Cleanup(func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }) // Its children would go on writing to the profile.
}

func (v *visit) hits(ruleset, outcome string) float64 {
	return v.metric(fmt.Sprintf(`qmk_ruleset_hits{outcome=%q,ruleset=%q}`, outcome, ruleset))
}

func (v *visit) awaitSite(uri string) {
	v.t.Helper()
	rig.Eventually(v.t, "the site to be asked for "+uri, func() bool {
		_, ok := v.reached.Load(uri)
		return ok
	})
}

const userAgentFlag = "--user-agent=Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/%s.0.0.0 Safari/537.36"

// These run one by one, since a browser takes a small machine's whole attention.
func TestChromiumPassesTheChallenge(t *testing.T) {
	const uri = "/wiki/Page?a=1&b=%20"
	for _, blocked := range []string{"popups", "javascript", "cookies"} {
		t.Run("without "+blocked, func(t *testing.T) {
			v := newVisit(t)
			v.chromium("https://example.org"+uri, blocked, fmt.Sprintf(userAgentFlag, "100"))
			if blocked == "cookies" {
				rig.Eventually(t, "both steps", func() bool { return v.hits("major-browsers", "challenge") >= 2 })
				time.Sleep(2500 * time.Millisecond) // If the page loops, a third challenge comes in this time.
			} else {
				v.awaitSite(uri)
			}
			if _, reached := v.reached.Load(uri); v.hits("major-browsers", "challenge") != 2 || reached == (blocked == "cookies") {
				t.Errorf("%v challenges; the site was reached: %t", v.hits("major-browsers", "challenge"), reached)
			}
		})
	}
}

func TestChromiumIsNotBannedByAPageThatEmbedsTheMaze(t *testing.T) {
	version := strings.FieldsFunc(testenv.NewHost(t).Run("chromium", "--version"), func(r rune) bool { return r < '0' || r > '9' })[0]
	for _, scheme := range []string{"https", "http"} {
		t.Run(scheme, func(t *testing.T) {
			v := newVisit(t)
			links, _ := rig.Maze(t, "/", v.ask("/", rig.GPTBot()...))
			page := fmt.Sprintf("%[1]s://other.example/?embed=%[1]s://example.org%s", scheme, links[0])
			v.chromium(page, "popups", fmt.Sprintf(userAgentFlag, version))
			rig.Eventually(t, "the image and the frame", func() bool { return v.hits("poisoned-url", "garbage") >= 2 })
			if bans := v.run("ban", "list"); strings.Contains(bans, "198.51.100.2") || v.hits("major-browsers", "challenge") > 0 {
				t.Errorf("%v challenges; %s", v.hits("major-browsers", "challenge"), bans)
			}
		})
	}
}

func TestTextBrowsersReadTheSite(t *testing.T) {
	t.Parallel()
	v := newVisit(t)
	lynx := testenv.File(t, "lynx.cfg", "FORCE_SSL_PROMPT:YES\n")
	for _, scheme := range []string{"http://", "https://"} {
		wantContains(t, v.machine.Run("lynx", "-cfg="+lynx, "-dump", scheme+visitAddress), "The real site")
		page := v.machine.Run("sh", "-c", `echo y | "$0" -insecure -dump "$1"`, testenv.Program(t, "w3m"), scheme+visitAddress)
		wantContains(t, page, "The real site")
	}
}

func TestAProxyThatGivesNoSchemeIsWarnedOfOnce(t *testing.T) {
	t.Parallel()
	o := newOperator(t, "")
	o.ask("/", rig.Browser()...)
	o.ask("/", rig.Browser()...)
	if log := o.daemon.Log(); strings.Count(log, "X-Forwarded-Proto") != 1 {
		t.Error(log)
	}
}
