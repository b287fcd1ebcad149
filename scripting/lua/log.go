package lua

import (
	"log/slog"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/scripting/internal/services"
)

func (s *state) openLog(iocaine *lua.LTable) {
	at := func(level slog.Level) lua.LGFunction {
		return func(l *lua.LState) int {
			if s.repeating || !s.api.Logs(level) {
				return 0
			}
			// The log quotes its messages itself.
			line, isText := l.Get(1).(lua.LString)
			if !isText {
				line = lua.LString(s.jsonArg(l))
			}
			s.api.LogLine(level, string(line))
			return 0
		}
	}
	s.section(iocaine, "log", functions{
		"trace": at(services.LevelTrace),
		"debug": at(slog.LevelDebug),
		"info":  at(slog.LevelInfo),
		"warn":  at(slog.LevelWarn),
		"error": at(slog.LevelError),
		"stdout": func(l *lua.LState) int {
			s.print(s.jsonArg(l))
			return 0
		},
	})
}

func (s *state) jsonArg(l *lua.LState) string {
	line, err := marshal(serde.JSON, l.Get(1))
	s.must(l, err)
	return line
}

func (s *state) print(line string) {
	if !s.repeating {
		s.api.Print(line)
	}
}
