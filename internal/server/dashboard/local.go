package dashboard

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/server/admin"
)

const linkLife = 10 * time.Minute

// Serve shows a daemon's dashboard on a port of loopback until ctx ends, and
// prints the link to it. Port 0 picks a free port.
func Serve(ctx context.Context, client *admin.Client, port uint16, out, remarks io.Writer) error {
	if _, err := client.Status(); err != nil {
		return err
	}
	ln, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return fmt.Errorf("%w; choose another --port", err)
	}
	defer ln.Close()
	link := &link{code: rand.Text(), token: rand.Text(), expires: time.Now().Add(linkLife)}
	var gate admin.Gate
	if err := gate.Set(config.Access{Secret: config.Secret(link.token)}); err != nil {
		return err
	}
	page := http.NewServeMux()
	page.Handle("POST /session", link)
	page.Handle("/", Handler())
	server := &http.Server{
		Handler:           loopbackOnly(gate.Handler(client.Proxy(), page)),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       time.Minute,
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()

	// The code is in the fragment, which browsers never send, so that no preview uses it up.
	fmt.Fprintf(out, "http://%s/#code=%s\n", ln.Addr(), link.code)
	fmt.Fprintf(remarks, "This link opens the dashboard once, within %.0f minutes. Ctrl-C ends it.\n", linkLife.Minutes())
	fmt.Fprintf(remarks, "From another machine, first run: ssh -N -L %d:%s THIS-HOST\n", ln.Addr().(*net.TCPAddr).Port, ln.Addr())
	if err := server.Serve(gate.Listener(ln)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func loopbackOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if admin.IsLocalHost(r.Host) {
			next.ServeHTTP(w, r)
		} else {
			http.Error(w, "the URL's host must be localhost", http.StatusForbidden)
		}
	})
}

// A link trades its code for the token, once. After that, the copy left in a
// terminal or in a browser's history is worthless.
type link struct {
	code, token string
	expires     time.Time
	used        atomic.Bool
}

func (l *link) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !admin.Bears(r, l.code) || time.Now().After(l.expires) || l.used.Swap(true) {
		http.Error(w, "this link is used up or too old", http.StatusUnauthorized)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(w, "{\"token\":%q}\n", l.token)
}
