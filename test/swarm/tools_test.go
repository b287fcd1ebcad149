package swarm

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/test/internal/rig"
)

// python is Debian's, which has Debian's modules.
const python = "/usr/bin/python3"

func needPython(t *testing.T, module string) {
	t.Helper()
	if exec.Command(testenv.Program(t, python), "-c", "import "+module).Run() != nil {
		testenv.Missing(t, "python3-%s is not installed", module)
	}
}

func script(t *testing.T, name string) string {
	return filepath.Join(testenv.Root(t), "test", "swarm", "testdata", name)
}

// node returns a command that runs a script with the modules of "make swarm-tools".
func node(t *testing.T, c *rig.Client, module, name string, args ...string) *exec.Cmd {
	t.Helper()
	modules := filepath.Join(testenv.Root(t), "bin", "swarm-tools", "node_modules")
	if _, err := os.Stat(filepath.Join(modules, module)); err != nil {
		testenv.Missing(t, `%s is not installed: run "make swarm-tools"`, module)
	}
	cmd := c.Command("node", append([]string{script(t, name)}, args...)...)
	cmd.Env = append(cmd.Env, "NODE_PATH="+modules)
	return cmd
}

// A tool returns the command by which a client takes the whole site, with those header lines.
type tool func(t *testing.T, c *rig.Client, header []string) *exec.Cmd

func each(flag string, header []string) (args []string) {
	for _, line := range header {
		args = append(args, flag, line)
	}
	return args
}

func wget(t *testing.T, c *rig.Client, header []string) *exec.Cmd {
	args := []string{"-nv", "--recursive", "--level=inf", "-e", "robots=off", "--ca-certificate", rig.Certificate(t), origin + page(0)}
	return c.Command("wget", append(args, each("--header", header)...)...)
}

// curl knows every URL, and so finds no maze.
func curl(_ *testing.T, c *rig.Client, header []string) *exec.Cmd {
	args := []string{"-sS", "--location", "--cookie", "", "--output", "#1", fmt.Sprintf("%s/page/[0-%d]", origin, sitePages-1)}
	return c.Command("curl", append(args, each("--header", header)...)...)
}

func requests(t *testing.T, c *rig.Client, header []string) *exec.Cmd {
	needPython(t, "requests")
	return c.Command(python, append([]string{script(t, "with_requests.py"), origin + page(0)}, header...)...)
}

func scrapy(t *testing.T, c *rig.Client, header []string) *exec.Cmd {
	needPython(t, "scrapy")
	return c.Command(python, append([]string{script(t, "with_scrapy.py"), origin + page(0)}, header...)...)
}

// crawlee makes up a browser's headers by itself.
func crawlee(t *testing.T, c *rig.Client, _ []string) *exec.Cmd {
	return node(t, c, "@crawlee/cheerio", "with_crawlee.js", origin+page(0))
}

// puppeteer knows every URL too.
func puppeteer(manner string) tool {
	return func(t *testing.T, c *rig.Client, _ []string) *exec.Cmd {
		browser := testenv.Program(t, "chromium")
		return node(t, c, "puppeteer-core", "with_puppeteer.js", browser, origin+"/page/", fmt.Sprint(sitePages), manner)
	}
}

const maxCrawlTime = 10 * time.Minute

// crawl runs a tool until it ends or is banned, and returns how many pages it got.
func crawl(t *testing.T, settings string, tool tool, header []string) int {
	t.Helper()
	w := newWorld(t, settings)
	client := w.NewClient(rig.IPv4)
	process := client.Start(tool(t, client, header))
	start := time.Now()
	for !process.HasExited() && w.banned() == 0 {
		if time.Since(start) > maxCrawlTime {
			t.Fatalf("it is still running after %v", maxCrawlTime)
		}
		time.Sleep(250 * time.Millisecond)
	}
	pages := w.pagesServed()
	t.Logf("it got %d of %d pages in %.0f s; banned: %t", pages, sitePages, time.Since(start).Seconds(), w.banned() > 0)
	if pages < sitePages && len(w.front.Hits(isTurnedAway)) == 0 && w.banned() == 0 {
		t.Error("it stopped before it was turned away")
	}
	return pages
}

// Without this, a broken script would look like a crawler that was kept out.
func TestEachToolTakesTheWholeSiteFromATrustedAddress(t *testing.T) {
	tools := map[string]tool{
		"wget": wget, "curl": curl, "python-requests": requests, "Scrapy": scrapy, "Crawlee": crawlee, "Puppeteer": puppeteer("plain"),
	}
	for name, tool := range tools {
		t.Run(name, func(t *testing.T) {
			if crawl(t, `trusted-ips "192.0.2.0/24"`, tool, nil) != sitePages {
				t.Fail()
			}
		})
	}
}

func TestToolsThatPoseAsBrowsersGetFewPages(t *testing.T) {
	agentOnly := []string{"User-Agent: " + chromeAgent}
	// Each tool knows best what it can decode.
	allHeaders := slices.DeleteFunc(slices.Clone(chrome), func(line string) bool { return strings.HasPrefix(line, "Accept-Encoding") })
	cases := []struct {
		name   string
		tool   tool
		header []string
		most   int
	}{
		{"wget with Chrome's agent", wget, agentOnly, 40},
		{"wget with Chrome's headers", wget, allHeaders, 40},
		{"curl with Chrome's agent", curl, agentOnly, 40},
		{"curl with Chrome's headers", curl, allHeaders, 40},
		{"python-requests with Chrome's agent", requests, agentOnly, 40},
		{"python-requests with Chrome's headers", requests, allHeaders, 40},
		{"Scrapy with Chrome's agent", scrapy, agentOnly, 40},
		{"Scrapy with Chrome's headers", scrapy, allHeaders, 40},
		{"Crawlee", crawlee, nil, 40},
		{"Puppeteer as it comes", puppeteer("plain"), nil, 40},
		{"Puppeteer in disguise", puppeteer("disguised"), nil, 200},
		{"Puppeteer in disguise that drops its cookies", puppeteer("forgetful"), nil, 200},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if crawl(t, "", c.tool, c.header) > c.most {
				t.Errorf("that is more than %d", c.most)
			}
		})
	}
}

func TestToolsUnderTheirOwnNamesAreSlowedOnlyOnCostlyPaths(t *testing.T) {
	for name, tool := range map[string]tool{"wget": wget, "curl": curl, "python-requests": requests} {
		t.Run(name+" by default", func(t *testing.T) {
			if crawl(t, "", tool, nil) != sitePages {
				t.Fail()
			}
		})
		t.Run(name+" where all paths are costly", func(t *testing.T) {
			if crawl(t, `costly-paths "/"`, tool, nil) > 40 {
				t.Error("that is more than 40")
			}
		})
	}
}

func TestScrapyUnderItsOwnNameGetsNothing(t *testing.T) {
	if crawl(t, "", scrapy, nil) > 0 {
		t.Fail()
	}
}
