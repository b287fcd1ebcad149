package doctor

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/server/admin"
)

func browserHeader() http.Header {
	return http.Header{
		"User-Agent":      {"Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"},
		"Accept":          {"text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"},
		"Accept-Language": {"en-US,en;q=0.5"},
		"Accept-Encoding": {"gzip, deflate, br, zstd"},
		"Sec-Fetch-Dest":  {"document"},
		"Sec-Fetch-Mode":  {"navigate"},
		"Sec-Fetch-Site":  {"none"},
	}
}

func crawlerHeader() http.Header {
	return http.Header{
		"User-Agent":      {"Mozilla/5.0 AppleWebKit/537.36 (KHTML, like Gecko; compatible; GPTBot/1.2; +https://openai.com/gptbot)"},
		"Accept":          {"*/*"},
		"Accept-Encoding": {"gzip, br"}, // a proxy that compresses also buffers
	}
}

// A visit is one request, as we and the daemon each saw it.
type visit struct {
	err    error // why there is no status
	status int
	header http.Header
	local  netip.Addr    // our end of the connection
	took   time.Duration // until the header, or the error
	body   pace
	seen   []admin.Sighting
}

// A pace describes how a response's body arrived.
type pace struct {
	pieces int           // reads with a pause before each
	took   time.Duration // since the request
	err    error         // io.EOF if it came whole; nil if we had seen enough
}

// enoughPieces is how many pieces show a drip. Fewer could be a buffer that overflowed once.
const enoughPieces = 3

// visit sends one request, marked so that the daemon remembers it. It follows
// no redirect and uses no proxy, and reads the body only if given a pause by
// which to count its pieces.
func (d *doctor) visit(ctx context.Context, target url.URL, header http.Header, patience, pause time.Duration) (visit, error) {
	if target.RawQuery != "" {
		target.RawQuery += "&"
	}
	// The count keeps a cache from answering one visit with another.
	target.RawQuery += fmt.Sprintf("iocained-probe=%s&iocained-n=%d", url.QueryEscape(d.token), d.visits)
	d.visits++

	var v visit
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	traced := httptrace.WithClientTrace(limited, &httptrace.ClientTrace{
		GotConn: func(c httptrace.GotConnInfo) { v.local = classify.ParseAddr(c.Conn.LocalAddr().String()) },
	})
	req, err := http.NewRequestWithContext(traced, http.MethodGet, target.String(), nil)
	if err != nil {
		return visit{}, err
	}
	req.Header = header
	client := http.Client{
		Transport: &http.Transport{
			TLSClientConfig:        &tls.Config{InsecureSkipVerify: d.Insecure},
			ForceAttemptHTTP2:      true,
			DisableKeepAlives:      true,
			MaxResponseHeaderBytes: 1 << 20,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	start := time.Now()
	resp, err := client.Do(req)
	v.took, v.err = time.Since(start), errors.Unwrap(err) // without the URL
	if err == nil {
		defer resp.Body.Close()
		v.status, v.header = resp.StatusCode, resp.Header
		if pause > 0 {
			v.body = watch(resp.Body, pause)
			v.body.took = time.Since(start)
		}
	}
	all, err := d.admin.Probe(d.token)
	v.seen, d.sightings = all[min(d.sightings, len(all)):], len(all)
	return v, err
}

func watch(body io.Reader, pause time.Duration) (p pace) {
	buffer := make([]byte, 32<<10)
	var last time.Time
	for p.pieces < enoughPieces && p.err == nil {
		var n int
		if n, p.err = body.Read(buffer); n > 0 {
			if time.Since(last) >= pause {
				p.pieces++
			}
			last = time.Now()
		}
	}
	return p
}
