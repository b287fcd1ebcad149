package vm_test

import (
	"io/fs"
	"runtime"
	"strings"
	"testing"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/vm"
)

func newState(t testing.TB, files map[string]string) *vm.State {
	t.Helper()
	s := vm.New(vm.Options{Path: "lib/?.lua", Print: func(line string) { t.Log(line) }, Module: func(name string) (*vm.Chunk, error) {
		if source, ok := files[name]; ok {
			return vm.Compile(name, source)
		}
		return nil, fs.ErrNotExist
	}})
	t.Cleanup(s.Close)
	return s
}

const (
	soon    = 30 * time.Millisecond
	request = 50 * time.Second // gives the memory of a request; outcome lifts the deadline
)

// outcome is the first result or the error of a program, as text.
func outcome(s *vm.State, limit time.Duration, source string) string {
	chunk, err := vm.Compile("x.lua", source)
	if err != nil {
		return err.Error()
	}
	s.Begin(limit)
	defer s.End()
	if limit == request {
		s.Postpone(time.Hour)
	}
	result, err := s.Result(s.Load(chunk))
	if err != nil {
		return err.Error()
	}
	return result.String()
}

// expect runs programs in one state, which must work after each.
func expect(t *testing.T, s *vm.State, limit time.Duration, wants map[string]string) {
	t.Helper()
	const sound = `local n = 0 local function add() n = n + 1 end pcall(error) coroutine.wrap(add)() return n .. "!"`
	for source, want := range wants {
		if got := outcome(s, limit, source); !strings.Contains(got, want) {
			t.Errorf("%.200s\nwant %q, got %.300q", source, want, got)
		}
		if got := outcome(s, request, sound); got != "1!" || s.GetTop() != 0 || s.Expired() {
			t.Errorf("%.200s\nleaves %d values, and then: %s", source, s.GetTop(), got)
		}
	}
}

func TestNothingOutlastsTheDeadline(t *testing.T) {
	wants := map[string]string{}
	for source := range strings.Lines(`while true do end
		::a:: goto a
		for _ in math.abs, 1 do end
		local function f() return f() end f()
		local function f() while true do pcall(f) end end f()
		local function f() while true do xpcall(f, f) end end f()
		return pcall(function() repeat until false end)
		while true do coroutine.resume(coroutine.create(function() while true do end end)) end
		for _ in coroutine.wrap(function() while true do coroutine.yield(1) end end) do end
		local function f() while true do end end local _ <close> = setmetatable({}, {__close = f}) f()
		return load(function() while true do end end)`) {
		wants[source] = "the script ran past its deadline"
	}
	wants[`error(setmetatable({}, {__tostring = function() while true do end end}))`] = "the script ran past its deadline"
	wants["\nwhile true do end"] = "x.lua:2: the script ran past its deadline"
	expect(t, newState(t, nil), soon, wants)
}

func TestRecursionEnds(t *testing.T) {
	expect(t, newState(t, nil), request, map[string]string{
		`local function f() return 1 + f() end f()`:                                          "x.lua:1: stack overflow",
		`local function f() error(select(2, pcall(f)), 0) end f()`:                           "stack overflow",
		`local function f() return 1 + f() end return select(2, xpcall(f, f))`:               "stack overflow",
		`return setmetatable({}, {__index = function(t) return t.x end}).x`:                  "stack overflow",
		`return #setmetatable({}, {__len = function(t) return #t end})`:                      "stack overflow",
		`return tostring(setmetatable({}, {__tostring = tostring}))`:                         "stack overflow",
		`local function f() return (("x"):gsub(".", f)) end f()`:                             "stack overflow",
		`local function f() coroutine.wrap(f)() end local _, e = pcall(f) return e:sub(-20)`: "stack overflow",
		`local function f() return 1 + f() end coroutine.wrap(f)()`:                          "stack overflow",
		`local function f(...) return 1 + f(...) end f(table.unpack({}, 1, 100000))`:         "stack overflow",
		`package.preload.m = require require "m"`:                                            "stack overflow",
		`local t = {} return setmetatable(t, {__index = t}).x`:                               "'__index' chain too long",
		`local function f(n) return n > 0 and 1 + f(n - 1) or 0 end return f(7900)`:          "7900",
	})
}

func TestMemoryIsBounded(t *testing.T) {
	expect(t, newState(t, nil), request, map[string]string{
		`local s = "x" while true do s = s .. s end`:                                              "x.lua:1: resulting string too large",
		`local s, t = ("x"):rep(1 << 20), {} while true do t[#t + 1] = s .. #t end`:               "not enough memory",
		`local t = {} while true do pcall(function() t[#t + 1] = {[1] = 1} end) end`:              "not enough memory",
		`return load(("x = 1 "):rep(1 << 20))`:                                                    "not enough memory",
		`local t = {} t[1 << 25] = 1 return #t .. t[1 << 25]`:                                     "01",
		`local t = {[(1 << 22) - 1] = 1} for _ = 1, 5 do t[#t + 1] = 1 end return #t - (1 << 22)`: "4",
	})
}

func TestDroppedCoroutinesAreBounded(t *testing.T) {
	before := runtime.NumGoroutine()
	t.Run("open", func(t *testing.T) {
		expect(t, newState(t, nil), request, map[string]string{
			`local function new() local f = coroutine.wrap(coroutine.yield) f() return f end
			local oldest = new() for _ = 1, 1000 do new() end oldest()`: "more than 500 were suspended",
		})
		if n := runtime.NumGoroutine() - before; n > 550 {
			t.Errorf("%d goroutines", n)
		}
	})
	if n := runtime.NumGoroutine() - before; n > 50 {
		t.Errorf("%d goroutines after Close", n)
	}
}

func TestTheOutsideIsAbsent(t *testing.T) {
	wants := map[string]string{`return require "io"`: "module 'io' not found"}
	for name := range strings.FieldsSeq("io dofile loadfile setfenv module os.execute os.exit package.loadlib debug.sethook") {
		wants["return type("+name+")"] = "nil"
	}
	expect(t, newState(t, nil), request, wants)
}

func TestWhatWouldBeWrongIsAnError(t *testing.T) {
	expect(t, newState(t, nil), request, map[string]string{
		`return 1 << 62`: "x.lua:1: result of a bitwise operation is past 2^53",
		`return 1 << 62 & setmetatable({}, {__band = type})`:                        "past 2^53",
		"return (a" + strings.Repeat("+a", 3000) + ")" + strings.Repeat("+a", 3000): "too many operations in a row",
		`return -1 >> 1`: "past 2^53",
		`return 0xffffffff * 16777619 & 0xffffffff`:            "operand of a bitwise operation is past 2^53",
		`return 0x7fffffff * 1103515245 % 0x80000000`:          "operand of '%' is past 2^53",
		`return 0xcbf29ce484222325`:                            "integer 0xcbf29ce484222325 is past 2^53",
		`return 9007199254740993`:                              "past 2^53",
		`return setmetatable({}, {__lt = rawequal}) < 1`:       "both operands must have the same metamethod",
		"return {" + strings.Repeat("f,", 25001) + "}":         "more than 25000 items",
		"f(" + strings.Repeat("1,", 250) + "1)":                "more than 200 registers",
		"return " + strings.Repeat("(", 300):                   "too many nested levels (limit is 200)",
		"return a" + strings.Repeat(".b", 6000):                "too many operations in a row",
		"while a do " + strings.Repeat("f() ", 70000) + " end": "more than 131071 instructions",
		strings.Repeat(" ", 16<<20+1):                          "source is larger than 16 MiB",
	})
}

func TestErrorsNameTheirFile(t *testing.T) {
	expect(t, newState(t, map[string]string{
		"lib/a/b.lua": "\uFEFF#!/usr/bin/lua\r\nreturn function()\r\n error('here') end",
		"lib/bad.lua": "\n\nx =",
	}), request, map[string]string{
		`require("a.b")()`: "lib/a/b.lua:3: here",
		`require("bad")`:   "lib/bad.lua:3: unexpected symbol near <eof>",
		`require("none")`:  "x.lua:1: module 'none' not found:\n\tno field package.preload['none']\n\tno file 'lib/none.lua'",
		`error({})`:        "(error object is a table value)",
		`return package.searchpath("bad", "?;lib/?.lua")`:                      "lib/bad.lua",
		`error(setmetatable({}, {__tostring = function() return "told" end}))`: "told",
	})
}

func TestWarningsWaitToBeTurnedOn(t *testing.T) {
	var lines []string
	s := vm.New(vm.Options{Print: func(line string) { lines = append(lines, line) }})
	defer s.Close()
	outcome(s, request, `warn("a") warn("@on") warn("b", "c") warn("@off") warn("d")`)
	if len(lines) != 1 || lines[0] != "Lua warning: bc" {
		t.Errorf("%q", lines)
	}
}

// function compiles the body of a function that is ready to call.
func function(t testing.TB, s *vm.State, body string) lua.LValue {
	t.Helper()
	chunk, err := vm.Compile("x.lua", `local list, t = {"a", "b", "c", "d"}, {x = 1, s = "text"}
		local function id(v) return v end return function(p) `+body+` end`)
	if err != nil {
		t.Fatal(err)
	}
	fn, err := s.Result(s.Load(chunk))
	if err != nil {
		t.Fatal(err)
	}
	return fn
}

func answer(t testing.TB, s *vm.State, fn lua.LValue) {
	s.Begin(request)
	if _, err := s.Result(fn, lua.LTrue); err != nil {
		t.Fatal(err)
	}
	s.End()
}

const policy = `for _, v in ipairs(list) do if id(v) == t.s then return v end end
	if t.x > 1 or #list == 0 or not p then return "garbage" end return "default"`

func TestACallDoesNotAllocate(t *testing.T) {
	s := newState(t, nil)
	fn := function(t, s, policy)
	if n := testing.AllocsPerRun(1000, func() { answer(t, s, fn) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkCall(b *testing.B) {
	for _, c := range [][2]string{
		{"empty", ""},
		{"policy", policy},
		{"join", `return t.s .. "/" .. t.s`},
		{"pcall", `return pcall(id, 1)`},
		{"sum", `local n = 0 for _ = 1, 100 do n = n + t.x end return n`},
	} {
		b.Run(c[0], func(b *testing.B) {
			s := newState(b, nil)
			fn := function(b, s, c[1])
			for b.Loop() {
				answer(b, s, fn)
			}
		})
	}
}

func FuzzCompile(f *testing.F) {
	for _, seed := range []string{
		policy, `local a <close>, b = ... goto x ::x::`, `return "\u{41}\x41\z \65" .. [=[a]=] // 0x.1p-1 ~ ~1`,
		`for i = 1, 2, .5 do repeat local f = function() return i end break until f end`, `function a.b:c(_ENV) x, y[1] = {f(), k = 1} end`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := vm.Compile("x.lua", source); err != nil && !strings.HasPrefix(err.Error(), "x.lua:") {
			t.Errorf("%v names no place", err)
		} else if err != nil && len(source) < 200 && strings.Contains(err.Error(), "registers") {
			t.Errorf("gopher-lua refuses what the parser took: %v", err)
		}
	})
}
