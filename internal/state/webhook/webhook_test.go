package webhook

import (
	"encoding/base64"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/iocained/iocained/internal/format/setting"
	"github.com/iocained/iocained/internal/testenv"
)

func start(t *testing.T, settings Target, handler http.HandlerFunc) (*Sender, *strings.Builder) {
	server, log := httptest.NewServer(handler), new(strings.Builder)
	t.Cleanup(server.Close)
	s := New(slog.New(slog.NewTextHandler(log, nil)))
	t.Cleanup(s.Close)
	settings.URL = server.URL + "/hunter2"
	s.Configure([]Target{settings})
	return s, log
}

func await(t *testing.T, s *Sender, want Stats) {
	t.Helper()
	for end := time.Now().Add(30 * time.Second); s.Stats()[0] != want; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("want %+v, got %+v", want, s.Stats())
		}
	}
}

func TestAnEventIsSignedAndTriedAgainUnderTheSameID(t *testing.T) {
	const secret = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3"
	verifier, err := standard.NewWebhook(secret)
	if err != nil {
		t.Fatal(err)
	}
	ids := make(chan string, 10)
	s, _ := start(t, Target{Secret: secret, Events: []string{"ban"}}, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if err := verifier.Verify(body, r.Header); err != nil || !strings.Contains(string(body), `"data":{"a":1}`) {
			t.Errorf("%s: %v", body, err)
		}
		ids <- r.Header.Get("Webhook-Id")
		if len(ids) == 1 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	s.Send("unban", nil)
	s.Send("ban", map[string]int{"a": 1})
	await(t, s, Stats{Delivered: 1})
	if first := <-ids; len(ids) != 1 || <-ids != first {
		t.Error("want two tries under one id")
	}
}

func TestTheReferenceLibraryVerifiesEachFormOfSecret(t *testing.T) {
	const (
		hex     = "000102030405060708090a0b0c0d0e0f1011121314151617"
		encoded = "MDEyMzQ1Njc4OWFiY2RlZg=="
		phrase  = "correct horse, battery staple"
	)
	unpadded := "whsec_" + strings.TrimRight(encoded, "=")
	for _, c := range []struct {
		secret       string
		asText, raw  string // what a receiver gives its library, in either way
		signatures   int
		wantsWarning bool
	}{
		{hex, hex, hex, 2, false},
		{encoded, encoded, encoded, 2, false},
		{"whsec_" + encoded, "whsec_" + encoded, "0123456789abcdef", 1, false},
		{unpadded, encoded, unpadded, 2, false},
		{phrase, base64.StdEncoding.EncodeToString([]byte(phrase)), phrase, 1, true},
	} {
		fromText, err := standard.NewWebhook(c.asText)
		testenv.Must(t, err)
		fromRaw, err := standard.NewWebhookRaw([]byte(c.raw))
		testenv.Must(t, err)
		s, log := start(t, Target{Secret: setting.Secret(c.secret)}, func(_ http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			err := errors.Join(fromText.Verify(body, r.Header), fromRaw.Verify(body, r.Header))
			if signatures := strings.Fields(r.Header.Get("Webhook-Signature")); err != nil || len(signatures) != c.signatures {
				t.Errorf("%s: %q: %v", c.secret, signatures, err)
			}
		})
		s.Send("ban", nil)
		await(t, s, Stats{Delivered: 1})
		if strings.Contains(log.String(), "not base64") != c.wantsWarning || strings.Contains(log.String(), c.secret) {
			t.Errorf("%s: the log is %q", c.secret, log)
		}
	}
}

func TestARefusalOrRedirectIsFinal(t *testing.T) {
	for _, status := range []int{http.StatusNotFound, http.StatusTemporaryRedirect} {
		var calls atomic.Int32
		s, log := start(t, Target{}, func(w http.ResponseWriter, r *http.Request) {
			calls.Add(1)
			http.Redirect(w, r, "/elsewhere", status)
		})
		s.Send("ban", nil)
		await(t, s, Stats{Failed: 1})
		s.Close()
		if calls.Load() != 1 || !strings.Contains(log.String(), "given up") || strings.Contains(log.String(), "hunter2") {
			t.Errorf("%d calls; %s", calls.Load(), log)
		}
	}
}

func TestAHungReceiverCostsOnlyItsQueue(t *testing.T) {
	arrived, release := make(chan bool, 2*queueLength), make(chan bool)
	s, _ := start(t, Target{}, func(http.ResponseWriter, *http.Request) {
		arrived <- true
		<-release
	})
	s.Send("ban", nil)
	<-arrived
	for range queueLength + 500 {
		s.Send("ban", nil)
	}
	await(t, s, Stats{Dropped: 500, Queued: queueLength})
	close(release)
	await(t, s, Stats{Dropped: 500, Delivered: queueLength + 1})
}
