package systemd

import (
	"bytes"
	"io"
	"log/slog"

	"github.com/coreos/go-systemd/v22/journal"
)

// NewLogger logs to stderr, which leads to standard error. If that is the journal, which
// has its own fields for them, lines carry no time, and their level as a priority.
func NewLogger(stderr io.Writer, level slog.Leveler) *slog.Logger {
	if toJournal, _ := journal.StderrIsJournalStream(); toJournal {
		return journalLogger(stderr, level)
	}
	return slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: level}))
}

func journalLogger(w io.Writer, level slog.Leveler) *slog.Logger {
	return slog.New(slog.NewTextHandler(priorityWriter{w}, &slog.HandlerOptions{
		Level: level,
		ReplaceAttr: func(groups []string, a slog.Attr) slog.Attr {
			if len(groups) == 0 && a.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return a
		},
	}))
}

// A priorityWriter replaces the level at the start of each line that slog writes.
type priorityWriter struct{ io.Writer }

var priorities = map[string]string{"level=ERROR": "<3>", "level=WARN": "<4>", "level=INFO": "<6>"}

func (w priorityWriter) Write(line []byte) (int, error) {
	level, rest, _ := bytes.Cut(line, []byte(" "))
	priority, ok := priorities[string(level)]
	if !ok {
		priority = "<7>"
	}
	_, err := w.Writer.Write(append([]byte(priority), rest...))
	return len(line), err
}
