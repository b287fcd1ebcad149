package rig

import (
	"crypto/sha256"
	"encoding/pem"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

// An Engine is a real browser.
type Engine string

// The engines.
const (
	Chromium Engine = "Chromium"
	Firefox  Engine = "Firefox"
	WebKit   Engine = "WebKitGTK"
)

// Preferences say how a browser differs from one that was just installed.
type Preferences struct{ NoScripts, NoCookies, Driven bool }

// A Window is a browser on a screen of its own. It is worked by the keyboard, as
// a person would, since a browser that is worked by a protocol says so.
type Window struct {
	Home string // the browser's home folder

	client *Client
}

// Each machine has its own abstract sockets, so all can use one number.
const display = ":77"

// Open starts a browser with a new profile. A client can have one at a time.
func (c *Client) Open(engine Engine, prefs Preferences, url string) *Window {
	c.t.Helper()
	var browser *exec.Cmd
	switch engine {
	case Chromium:
		browser = c.chromium(prefs, url)
	case Firefox:
		browser = c.firefox(prefs, url)
	case WebKit:
		browser = c.webKit(prefs, url)
	}
	w := &Window{Home: browser.Dir, client: c}
	screen := Start(c.t, c.host, exec.Command(testenv.Program(c.t, "Xvfb"), display, "-nolock", "-noreset", "-nolisten", "unix"))
	screen.Await(func() bool {
		_, ok := w.xdotool("getmouselocation")
		return ok
	})
	browser.Env = append(browser.Env, "DISPLAY="+display, "NO_AT_BRIDGE=1", "DBUS_SESSION_BUS_ADDRESS=disabled:")
	c.Start(browser)
	return w
}

func (c *Client) chromium(prefs Preferences, url string) *exec.Cmd {
	// Its own sandbox refuses root, which a test always is in its namespace.
	cmd := c.Command("chromium", "--no-sandbox", "--disable-gpu", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--ignore-certificate-errors", "--password-store=basic", "--user-data-dir=profile",
		"--disable-features=HttpsUpgrades")
	if prefs.Driven {
		cmd.Args = append(cmd.Args, "--enable-automation")
	}
	cmd.Args = append(cmd.Args, url)
	setting := map[bool]int{false: 1, true: 2} // allow and block
	const settings = `{"profile": {"default_content_setting_values": {"javascript": %d, "cookies": %d}}}`
	c.write(cmd, "profile/Default/Preferences", fmt.Sprintf(settings, setting[prefs.NoScripts], setting[prefs.NoCookies]))
	return cmd
}

const firefoxPreferences = `user_pref("browser.aboutwelcome.enabled", false);
user_pref("browser.preonboarding.enabled", false);
user_pref("browser.shell.checkDefaultBrowser", false);
user_pref("browser.startup.homepage_override.mstone", "ignore");
user_pref("datareporting.policy.dataSubmissionEnabled", false);
user_pref("termsofuse.bypassNotification", true);
user_pref("dom.security.https_first", false);
user_pref("network.manage-offline-status", false);
`

func (c *Client) firefox(prefs Preferences, url string) *exec.Cmd {
	cmd := c.Command("firefox-esr", "--no-remote", "--profile", "profile", url)
	settings := firefoxPreferences
	if prefs.NoScripts {
		settings += `user_pref("javascript.enabled", false);` + "\n"
	}
	if prefs.NoCookies {
		settings += `user_pref("network.cookie.cookieBehavior", 2);` + "\n"
	}
	if prefs.Driven {
		cmd.Args = append(cmd.Args, "--marionette")
	}
	c.write(cmd, "profile/user.js", settings)

	// This is what "Accept the risk" stores.
	block, _ := pem.Decode([]byte(testenv.Read(c.t, Certificate(c.t))))
	fingerprint := strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(block.Bytes)), " ", ":")
	var overrides strings.Builder
	for _, name := range serverNames {
		fmt.Fprintf(&overrides, "%s:443:\tOID.2.16.840.1.101.3.4.2.1\t%s\t\n", name, fingerprint)
	}
	c.write(cmd, "profile/cert_override.txt", overrides.String())
	return cmd
}

func (c *Client) webKit(prefs Preferences, url string) *exec.Cmd {
	if prefs.Driven {
		c.t.Skip("WebKitGTK opens no URL of its own while it is driven")
	}
	found, _ := filepath.Glob("/usr/lib/*/webkit2gtk-4.*/MiniBrowser") // The pattern is valid.
	if len(found) == 0 {
		testenv.Missing(c.t, "webkit2gtk-driver is not installed")
	}
	cmd := c.Command(found[0], "--ignore-tls-errors", fmt.Sprint("--enable-javascript=", !prefs.NoScripts))
	if prefs.NoCookies {
		cmd.Args = append(cmd.Args, "--cookies-policy=never")
	}
	cmd.Args = append(cmd.Args, url)
	cmd.Env = append(cmd.Env, "WEBKIT_DISABLE_COMPOSITING_MODE=1")
	return cmd
}

// write puts a file into a command's home.
func (c *Client) write(cmd *exec.Cmd, name, content string) {
	c.t.Helper()
	path := filepath.Join(cmd.Dir, name)
	testenv.Must(c.t, os.MkdirAll(filepath.Dir(path), 0o700))
	testenv.Must(c.t, os.WriteFile(path, []byte(content), 0o600))
}

func (w *Window) xdotool(args ...string) (output string, ok bool) {
	t := w.client.t
	t.Helper()
	var out strings.Builder
	cmd := exec.Command(testenv.Program(t, "xdotool"), args...)
	cmd.Env = []string{"DISPLAY=" + display, "LANG=C.UTF-8"}
	cmd.Stdout = &out
	testenv.Must(t, w.client.host.Start(cmd))
	ok = cmd.Wait() == nil
	return out.String(), ok
}

// AwaitTitle waits until the browser shows a page whose title has that text, and returns the window's number.
func (w *Window) AwaitTitle(title string) (id string) {
	w.client.t.Helper()
	Eventually(w.client.t, "a page with the title "+title, func() bool {
		ids, found := w.xdotool("search", "--onlyvisible", "--name", title)
		id, _, _ = strings.Cut(ids, "\n")
		if !found {
			time.Sleep(200 * time.Millisecond)
		}
		return found
	})
	return id
}

// Shows reports whether the page that is shown has that text in its title.
func (w *Window) Shows(title string) bool {
	_, found := w.xdotool("search", "--onlyvisible", "--name", title)
	return found
}

// PressEnter presses the key on the page with that title, and again every few seconds
// until it has had its effect. A browser that has only just shown a page drops keys.
func (w *Window) PressEnter(title string, worked func() bool) {
	w.client.t.Helper()
	id := w.AwaitTitle(title)
	var pressed time.Time
	Eventually(w.client.t, "Enter to work on "+title, func() bool {
		if worked() {
			return true
		}
		if time.Since(pressed) > 3*time.Second {
			w.xdotool("mousemove", "--window", id, "20", "400", "windowfocus", id, "sleep", "0.3", "key", "Return")
			pressed = time.Now()
		}
		return false
	})
}
