package testenv

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Fixture returns the path of a file in the checkout's top-level testdata folder.
func Fixture(t testing.TB, name string) string {
	t.Helper()
	return filepath.Join(Root(t), "testdata", name)
}

// Read returns a file's content, or ends the test.
func Read(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	return string(data)
}

// A Source returns the path of a sample. Fixture and Data are the two sources.
type Source func(t testing.TB, name string) string

// EachSource runs a test on our own samples, and again on the outside samples
// of the same names. Only the second run can skip.
func EachSource(t *testing.T, test func(t *testing.T, sample Source)) {
	t.Helper()
	t.Run("our sample", func(t *testing.T) { test(t, Fixture) })
	t.Run("outside sample", func(t *testing.T) { test(t, Data) })
}

// EachAccessLog runs a test on a made-up log, and again on a real site's. Both
// are 5,000 lines from 2015 in the combined format, with no AI crawler in them.
// Only the second run can skip.
func EachAccessLog(t *testing.T, test func(t *testing.T, path string)) {
	t.Helper()
	t.Run("our sample", func(t *testing.T) { test(t, File(t, "access.log", accessLog(5000))) })
	t.Run("outside sample", func(t *testing.T) { test(t, Data(t, "traffic/access.log")) })
}

// accessLog makes up the visits of 1,000 clients to a blog and its source code.
func accessLog(lines int) string {
	agents := []string{
		"Mozilla/5.0 (Windows NT 6.1; WOW64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/42.0.2311.90 Safari/537.36",
		"Mozilla/5.0 (X11; Linux x86_64; rv:37.0) Gecko/20100101 Firefox/37.0",
		"Mozilla/5.0 (iPhone; CPU iPhone OS 8_3 like Mac OS X) AppleWebKit/600.1.4 (KHTML, like Gecko) Version/8.0 Mobile/12F70 Safari/600.1.4",
		"Mozilla/5.0 (Windows NT 6.3; Trident/7.0; rv:11.0) like Gecko",
		"Mozilla/5.0 (compatible; Googlebot/2.1; +http://www.google.com/bot.html)",
		"Tiny Tiny RSS/1.15 (http://tt-rss.org/)",
		"Wget/1.16 (linux-gnu)",
		"-",
	}
	paths := []string{"/blog/post-%d.html", "/blog/?page=%d", "/images/photo-%d.png", "/feeds/%d.xml", "/code/tool/commit/%x"}
	random := rand.New(rand.NewPCG(20, 15))
	now := time.Date(2015, time.June, 1, 0, 0, 0, 0, time.UTC)

	var log strings.Builder
	for written := 0; written < lines; {
		client := random.IntN(1000)
		address := fmt.Sprintf("198.18.%d.%d", client%50, 1+client/50)
		agent := agents[client%len(agents)]
		referer := "-"
		now = now.Add(time.Duration(random.IntN(300)) * time.Second)
		for range min(1+random.IntN(8), lines-written) {
			path := fmt.Sprintf(paths[random.IntN(len(paths))], random.IntN(200))
			stamp := now.Format("02/Jan/2006:15:04:05 -0700")
			fmt.Fprintf(&log, "%s - - [%s] \"GET %s HTTP/1.1\" 200 %d %q %q\n", address, stamp, path, random.IntN(50_000), referer, agent)
			referer = "http://example.org" + path
			now = now.Add(time.Duration(random.IntN(5)) * time.Second)
			written++
		}
	}
	return log.String()
}
