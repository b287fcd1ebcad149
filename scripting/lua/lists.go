package lua

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/state/lists"
)

type listName string

func listArg(l *lua.LState) string { return string(arg[listName](l, 1, "list")) }

func entryTable(l *lua.LState, entry lists.Entry) *lua.LTable {
	table := l.CreateTable(0, 3)
	table.RawSetString("key", lua.LString(entry.Key))
	table.RawSetString("reason", lua.LString(entry.Reason))
	if !entry.Until.IsZero() {
		table.RawSetString("expires", lua.LNumber(entry.Until.Unix()))
	}
	return table
}

func (s *state) openLists(iocaine *lua.LTable) {
	changing := func(change func(l *lua.LState) error) lua.LGFunction {
		return func(l *lua.LState) int {
			if s.repeating {
				return push(l, lua.LTrue)
			}
			return result(l, lua.LTrue, change(l))
		}
	}
	lists := s.newClass("List", functions{
		"has": func(l *lua.LState) int {
			if req, ok := unwrap[*classify.Request](l.Get(2)); ok {
				return push(l, lua.LBool(s.api.Lists.HasAddr(listArg(l), req.Client())))
			}
			return push(l, lua.LBool(l.Get(2) != lua.LNil && s.api.Lists.Has(listArg(l), l.CheckString(2))))
		},
		"find": func(l *lua.LState) int {
			entry, ok := s.api.Lists.Find(listArg(l), l.OptString(2, ""))
			if !ok {
				return push(l, lua.LNil)
			}
			return push(l, entryTable(l, entry))
		},
		"entries": func(l *lua.LState) int {
			all := l.NewTable()
			for entry := range s.api.Lists.Entries(listArg(l)) {
				all.Append(entryTable(l, entry))
				if s.expired() {
					l.RaiseError("the list is too long to read within the deadline")
				}
			}
			return push(l, all)
		},
		"add": changing(func(l *lua.LState) error {
			o := optionsArg(l, 3, "timeout", "reason")
			reason := string(option(o, "reason", lua.LString("script")))
			return s.api.Lists.Add(listArg(l), l.OptString(2, ""), s.durationOption(o, "timeout"), reason)
		}),
		"remove": changing(func(l *lua.LState) error { return s.api.Lists.Remove(listArg(l), l.OptString(2, "")) }),
	})
	s.vm.SetFuncs(iocaine, functions{"list": func(l *lua.LState) int { return push(l, lists.wrap(listName(l.CheckString(1)))) }})
}
