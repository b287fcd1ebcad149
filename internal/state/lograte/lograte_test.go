package lograte

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestAFloodIsCutAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := New(slog.New(slog.NewTextHandler(&out, nil)), 3, time.Second).With("server", "default")
		for range 100 {
			log.Error("flood")
		}
		time.Sleep(time.Second)
		log.Error("later")
		log.Error("flood")
		if n := strings.Count(out.String(), "flood"); n != 3 || !strings.Contains(out.String(), "later server=default suppressed=97") {
			t.Errorf("log:\n%s", &out)
		}
	})
}
