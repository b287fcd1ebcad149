package systemd

import (
	"log/slog"
	"strings"
	"testing"
)

func TestTheJournalGetsOneLineWithAPriority(t *testing.T) {
	var out strings.Builder
	log := journalLogger(&out, slog.LevelDebug)
	log.Warn("full", "agent", "a\n<0>b")
	log.Debug("detail")
	if want := "<4>msg=full agent=\"a\\n<0>b\"\n<7>msg=detail\n"; out.String() != want {
		t.Errorf("got %q", &out)
	}
}
