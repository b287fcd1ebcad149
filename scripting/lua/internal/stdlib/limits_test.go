package stdlib_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/stdlib"
)

// A meter is a context that only the library looks at. It runs out after so many
// polls and bytes, so that no test depends on time.
type meter struct {
	context.Context
	polls, bytes int
}

func (m *meter) Err() error {
	m.polls--
	if m.polls < 0 {
		return errors.New("out of time")
	}
	return nil
}

func (m *meter) Charge(bytes int) bool {
	m.bytes -= bytes
	return m.bytes >= 0
}

const plenty = 1 << 40

func newState(t testing.TB, polls, bytes int) *lua.LState {
	l := lua.NewState(lua.Options{SkipOpenLibs: true, RegistryMaxSize: 1 << 20})
	t.Cleanup(l.Close)
	lua.OpenBase(l)
	l.SetTop(0)
	stdlib.Open(l)
	l.SetGlobal("header", lua.LString(strings.Repeat("a", 100_000)))
	l.SetContext(&meter{context.Background(), polls, bytes})
	return l
}

func wantErrors(t *testing.T, polls, bytes int, want string, sources ...string) {
	t.Helper()
	for _, source := range sources {
		if err := newState(t, polls, bytes).DoString(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", source, err, want)
		}
	}
}

const endless = `setmetatable({}, {__len = function() return 2^50 end})`

func TestSlowCallsEndAtTheDeadline(t *testing.T) {
	wantErrors(t, 50, plenty, "out of time",
		`header:find(".*.*.*b")`,
		`header:match(".-b")`,
		`header:gmatch("a*b")()`,
		`header:gsub("a+b", "")`,
		`header:find("%bab")`,
		`header:find("(a*)%1b")`,
		`header:find("%f[" .. header .. "]b")`,
		`header:find("[" .. header .. "]b")`,
		`header:find(header .. "b?c")`,
		`header:find(("b*"):rep(1e4) .. "c")`,
		`header:gsub("()", ("%0"):rep(1e4))`,
		`header:gsub(".", string.len)`,
		`string.format("%q", header)`,
		`string.packsize((" "):rep(1e6))`,
		`string.char(header:byte(1, 100))`,
		`utf8.char(header:byte(1, 100))`,
		`os.date(("%c"):rep(1e5))`,
		`utf8.len(header)`,
		`table.move({}, 1, 2^50, 2)`,
		`table.insert(`+endless+`, 1, 0)`,
		`table.remove(`+endless+`, 1)`,
		`table.concat(setmetatable({}, {__index = type}), "", 1, 2^50)`,
		`table.unpack({}, 1, 1e5)`,
		`table.sort({header:byte(1, 1000)})`,
	)
}

func TestStringsHaveALimit(t *testing.T) {
	wantErrors(t, plenty, plenty, "resulting string too large",
		`string.rep("x", 2^24 + 1)`,
		`string.rep("", 2^62, "x")`,
		`header:rep(2^62, header)`,
		`header:gsub(".", header)`,
		`string.format("%s%s", header:rep(100), header:rep(100))`,
		`string.pack("c2000000000", "")`,
		`table.concat({header:byte(1, 200)}, header)`,
		`table.concat({"a", "b", "c"}, header:rep(100))`,
	)
	if err := newState(t, plenty, plenty).DoString(`assert(#string.rep("x", 2^24):upper() == 2^24)`); err != nil {
		t.Error(err)
	}
}

func TestAllocationsAreCharged(t *testing.T) {
	wantErrors(t, plenty, 50_000, "not enough memory",
		`header:rep(2)`,
		`header:upper()`,
		`header:reverse()`,
		`header:gsub("a", "b")`,
		`header:byte(1, -1)`,
		`string.format("%s", header)`,
		`string.pack("z", header)`,
		`os.date(header)`,
		`utf8.codepoint(header, 1, -1)`,
		`table.concat({header})`,
		`table.unpack({}, 1, 1e5)`,
		`table.move({1}, 1, 1, 1e4)`,
		`table.move(setmetatable({}, {__index = type}), 1, 1e4, 2^40)`,
		`table.sort(setmetatable({}, {__len = function() return 1e6 end}))`,
		`local t = {} for i = 1, 1e5 do table.insert(t, i) end`,
		`for i = 1, 1e5 do table.pack(1, 2, 3) end`,
		`for i = 1, 1e5 do header:gmatch(".") end`,
	)
}

func TestInexactIntegersAreRefused(t *testing.T) {
	wantErrors(t, plenty, plenty, "has no exact representation",
		`string.unpack("<j", "\1\0\0\0\0\0\0\1")`,
		`table.unpack({}, 2^53, 2^53 + 2)`,
		`table.move({}, 2^53, 2^53 + 2, 1)`,
		`os.time({year = 2e9, month = 1, day = 1})`,
	)
	wantErrors(t, plenty, plenty, "interval is too large", `math.random(2^60)`, `math.random(-2^60, 0)`)
}

func TestListsReachPastTheArray(t *testing.T) {
	defer func(limit int) { lua.MaxArrayIndex = limit }(lua.MaxArrayIndex)
	lua.MaxArrayIndex = 5
	err := newState(t, plenty, plenty).DoString(`local t = {}
		for i = 1, 8 do table.insert(t, 1, i) end
		table.remove(t, 2)
		table.sort(t)
		assert(table.concat(t) == "1234568")
		for _ = 1, 5 do table.remove(t, 1) end
		assert(table.concat(t) == "68")`)
	if err != nil {
		t.Error(err)
	}
}

func TestOSReachesNoFileOrProcess(t *testing.T) {
	os := newState(t, plenty, plenty).GetGlobal("os").(*lua.LTable)
	for _, name := range []string{"execute", "exit", "remove", "rename", "tmpname", "setenv"} {
		if os.RawGetString(name) != lua.LNil {
			t.Errorf("os.%s exists", name)
		}
	}
}

func TestStatesHaveTheirOwnRandomNumbers(t *testing.T) {
	a, b := newState(t, plenty, plenty), newState(t, plenty, plenty)
	for _, source := range []string{`first = math.random(0) math.randomseed(1)`, `second = math.random(0)`} {
		if err := errors.Join(a.DoString(source), b.DoString(source)); err != nil {
			t.Fatal(err)
		}
	}
	if a.GetGlobal("first") == b.GetGlobal("first") {
		t.Error("new states draw the same number")
	}
	if a.GetGlobal("second") != b.GetGlobal("second") {
		t.Error("one state's draw changed another's")
	}
}
