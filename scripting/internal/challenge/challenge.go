// Package challenge gives a doubted visitor a way to the site that a browser
// takes by itself. It keeps no state:
//
//  1. The URL gets a page that sets a probe cookie and leads to the URL with a mark.
//  2. That, with the probe, gets the real cookie and a redirect to the URL.
//     Without it, cookies are off, and the page says so and leads nowhere by itself.
//
// So a client needs both to keep cookies and to act on a page.
package challenge

import (
	"crypto/hmac"
	"crypto/sha256"
	_ "embed" // for the page
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/escape"
	"github.com/iocained/iocained/internal/format/upon"
	"github.com/iocained/iocained/scripting"
)

const (
	mark        = "__visit=1"
	passCookie  = "__visit"
	probeCookie = "__visit_probe"
	probeLife   = 10 * time.Minute
	version     = "1"
	maxTries    = 200 // browsers keep 180 cookies for a site
)

//go:embed page.html
var source string

// With html/template, the linker would keep every method of every type: 10 MB.
var page = sync.OnceValues(func() (*upon.Template, error) { return upon.Compile("challenge", source) })

// A view is the page's values, which it escapes.
type view map[string]string

func (v view) Keys() []string { return slices.Collect(maps.Keys(v)) }

func (v view) Get(key string) (upon.Value, bool) { return upon.String(escape.HTML(v[key])), true }

// A Challenge is safe for concurrent use.
type Challenge struct {
	Key      []byte
	Contact  string
	Lifetime time.Duration
	Now      func() time.Time
}

// Passed reports whether a request shows that its browser has been through.
func (c *Challenge) Passed(req *classify.Request) bool {
	_, marked := unmarked(req.RawQuery())
	return !marked && c.holds(req, passCookie)
}

// Underway reports whether a request is the second step.
func Underway(req *classify.Request) bool {
	if _, marked := unmarked(req.RawQuery()); !marked {
		return false
	}
	_, probed := req.Cookie(probeCookie)
	return probed
}

// Respond returns the step that a request has reached.
func (c *Challenge) Respond(req *classify.Request) (r scripting.Response, err error) {
	query, marked := unmarked(req.RawQuery())
	// A reference that has no host, and no leading slash, cannot leave the site.
	here := "./" + req.Path()[strings.LastIndexAny(req.Path(), `/\`)+1:]
	back, next := here, here+"?"+mark
	if query != "" {
		back, next = here+"?"+query, here+"?"+query+"&"+mark
	}
	if marked && (c.holds(req, probeCookie) || c.holds(req, passCookie)) {
		return r, errors.Join(r.SetStatus(http.StatusSeeOther), r.SetHeader("Location", back),
			r.SetHeader("Set-Cookie", c.cookie(req, passCookie, c.Lifetime)))
	}
	if marked {
		next = ""
	}
	template, err := page()
	if err != nil {
		return r, err
	}
	body, err := template.Render(nil, upon.MapOf(view{"next": next, "back": back, "contact": c.Contact}))
	return r, errors.Join(
		err, r.SetBody(string(body)), r.SetStatus(http.StatusForbidden),
		r.SetHeader("Content-Type", "text/html; charset=utf-8"), r.SetHeader("Set-Cookie", c.cookie(req, probeCookie, probeLife)),
	)
}

func unmarked(query string) (rest string, marked bool) {
	if query == mark {
		return "", true
	}
	return strings.CutSuffix(query, "&"+mark)
}

func (c *Challenge) cookie(req *classify.Request, name string, life time.Duration) string {
	// It is not marked Secure: it guards no secret, and a proxy that is wrong
	// about the scheme would shut the visitor out.
	value := c.sign(req, name, c.Now().Add(life).Unix())
	return fmt.Sprintf("%s=%s; Path=/; Max-Age=%.0f; HttpOnly; SameSite=Lax", name, value, life.Seconds())
}

// sign leaves the address out, since a phone's changes from one request to the next.
func (c *Challenge) sign(req *classify.Request, name string, until int64) string {
	agent, _ := req.Header("user-agent")
	mac := hmac.New(sha256.New, c.Key)
	fmt.Fprintf(mac, "challenge %s %s %d %s", version, name, until, agent)
	return fmt.Sprintf("%s.%d.%s", version, until, base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:16]))
}

// holds looks past the first cookie of that name, which may be a sibling site's
// and would then send the visitor round for ever.
func (c *Challenge) holds(req *classify.Request, name string) bool {
	tries := 0
	for key, value := range req.Cookies() {
		if key != name {
			continue
		}
		if c.valid(req, name, value) {
			return true
		}
		if tries++; tries == maxTries {
			break
		}
	}
	return false
}

func (c *Challenge) valid(req *classify.Request, name, value string) bool {
	digits, _, _ := strings.Cut(strings.TrimPrefix(value, version+"."), ".")
	until, err := strconv.ParseInt(digits, 10, 64)
	return err == nil && c.Now().Unix() < until && hmac.Equal([]byte(value), []byte(c.sign(req, name, until)))
}
