package rig

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

// A Front is nginx with the shipped snippet, before the site at SiteAddress, on ports 80 and 443.
type Front struct {
	t   testing.TB
	log *os.File

	unread []byte // the start of a line that nginx is still writing
	hits   []Hit
}

// A Hit is a request that the front has answered.
type Hit struct {
	Client, Host, URI string
	Cookie, FetchSite string
	Status            int    `json:",string"`
	Upstream          string // the site's address, if the request got there
}

// ReachedSite reports whether the site was asked.
func (h Hit) ReachedSite() bool { return h.Upstream != "" }

const frontBlock = `
log_format hits escape=json '{"Client": "$remote_addr", "Host": "$host", "URI": "$request_uri", "Cookie": "$http_cookie",'
	'"FetchSite": "$http_sec_fetch_site", "Status": "$status", "Upstream": "$upstream_addr"}';
server {
	listen 80;
	listen 443 ssl http2;
	listen [::]:443 ssl http2;
	ssl_certificate %[1]q;
	ssl_certificate_key %[1]q;
	access_log %[2]q hits;
	include iocained;
	location / { proxy_pass http://%[3]s; proxy_set_header Host $host; }
}`

// NewFront starts one.
func NewFront(t testing.TB, host *testenv.Host) *Front {
	t.Helper()
	log, err := os.Open(testenv.File(t, "hits.log", ""))
	testenv.Must(t, err)
	t.Cleanup(func() { log.Close() })
	Nginx(t, host, fmt.Sprintf(frontBlock, Certificate(t), log.Name(), SiteAddress))
	return &Front{t: t, log: log}
}

// Hits returns the requests so far for which keep is true, oldest first.
func (f *Front) Hits(keep func(Hit) bool) (hits []Hit) {
	f.t.Helper()
	f.catchUp()
	for _, hit := range f.hits {
		if keep(hit) {
			hits = append(hits, hit)
		}
	}
	return hits
}

func (f *Front) catchUp() {
	f.t.Helper()
	more, err := io.ReadAll(f.log)
	testenv.Must(f.t, err)
	f.unread = append(f.unread, more...)
	for {
		line, rest, whole := bytes.Cut(f.unread, []byte("\n"))
		if !whole {
			return
		}
		var hit Hit
		testenv.Must(f.t, json.Unmarshal(line, &hit))
		f.hits = append(f.hits, hit)
		f.unread = rest
	}
}
