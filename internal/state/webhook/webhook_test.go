package webhook

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	standard "github.com/standard-webhooks/standard-webhooks/libraries/go"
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
