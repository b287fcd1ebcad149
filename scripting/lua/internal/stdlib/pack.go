package stdlib

import (
	"math"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/lua/internal/value"
)

func stringPacksize(l *lua.LState) int {
	total := 0
	for p := checkLayout(l); p.rest != ""; {
		f := p.next(total)
		checkArg(l, f.kind != countedString && f.kind != zeroString, 1, "variable-length format")
		checkArg(l, f.padding+f.size <= math.MaxInt32-total, 1, "format result too large")
		total += f.padding + f.size
	}
	return results(l, integer(total))
}

func stringPack(l *lua.LState) int {
	out := make(buffer, 0, shortString)
	p := checkLayout(l)
	n := 1
	for p.rest != "" {
		f := p.next(len(out))
		out = out.fill(l, 0, f.padding)
		if f.kind < signedField {
			out = out.fill(l, 0, f.size)
			continue
		}
		n++
		if n > l.GetTop() {
			l.Push(lua.LNil) // C Lua calls a missing value nil here
		}
		out = p.pack(out, f, n)
	}
	return results(l, out.finish(l))
}

// pack appends argument n.
func (p *layout) pack(out buffer, f field, n int) buffer {
	l := p.l
	bits := 8 * f.size
	switch f.kind {
	case signedField:
		i := value.CheckInteger(l, n)
		checkArg(l, i>>(bits-1) == i>>63, n, "integer overflow")
		return p.addInteger(out, uint64(i), f.size, byte(i>>63))
	case unsignedField:
		u := uint64(value.CheckInteger(l, n))
		checkArg(l, u>>bits == 0, n, "unsigned overflow")
		return p.addInteger(out, u, f.size, 0)
	case floatField:
		x := value.CheckNumber(l, n)
		if f.size == 4 {
			return p.addInteger(out, uint64(math.Float32bits(float32(x))), f.size, 0)
		}
		return p.addInteger(out, math.Float64bits(x), f.size, 0)
	}
	s := value.CheckString(l, n)
	switch f.kind {
	case fixedString:
		checkArg(l, len(s) <= f.size, n, "string longer than given size")
		return out.add(l, s).fill(l, 0, f.size-len(s))
	case countedString:
		checkArg(l, len(s)>>bits == 0, n, "string length does not fit in given size")
		return p.addInteger(out, uint64(len(s)), f.size, 0).add(l, s)
	}
	checkArg(l, strings.IndexByte(s, 0) < 0, n, "string contains zeros")
	return out.add(l, s).addBytes(l, 0)
}

// addInteger appends size bytes, of which those beyond the eighth are extension.
func (p *layout) addInteger(out buffer, u uint64, size int, extension byte) buffer {
	for range size {
		out = out.addBytes(p.l, byte(u))
		u = u>>8 | uint64(extension)<<56
	}
	if p.bigEndian {
		slices.Reverse(out[len(out)-size:])
	}
	return out
}

func stringUnpack(l *lua.LState) int {
	p := checkLayout(l)
	data := value.CheckString(l, 2)
	at := offset(data, value.OptInteger(l, 3, 1))
	checkArg(l, at <= len(data), 3, "initial position out of string")
	count := 0
	for p.rest != "" {
		f := p.next(at)
		checkArg(l, f.padding+f.size <= len(data)-at, 2, "data string too short")
		at += f.padding + f.size
		if f.kind < signedField {
			continue
		}
		if count&(count-1) == 0 { // the stack doubles at each power of two
			reserve(l, uint64(min(count, len(p.rest))), "stack overflow (too many results)")
		}
		v, extra := p.unpack(f.kind, data[at-f.size:at], data[at:])
		count, at = count+results(l, v), at+extra
	}
	return count + results(l, integer(at+1))
}

// unpack returns the value of a field, and how much of the data after it that took.
func (p *layout) unpack(kind fieldKind, data, after string) (v lua.LValue, extra int) {
	switch kind {
	case fixedString:
		return text(data), 0
	case zeroString:
		s, _, found := strings.Cut(after, "\x00")
		checkArg(p.l, found, 2, "unfinished string for format 'z'")
		return text(s), len(s) + 1
	}
	n := p.readInteger(data, kind == signedField)
	switch {
	case kind == countedString:
		checkArg(p.l, uint64(n) <= uint64(len(after)), 2, "data string too short")
		return text(after[:n]), int(n)
	case kind == floatField && len(data) == 4:
		return lua.LNumber(math.Float32frombits(uint32(n))), 0
	case kind == floatField:
		return lua.LNumber(math.Float64frombits(uint64(n))), 0
	}
	if back, ok := value.ToInteger(float64(n)); !ok || back != n {
		value.Raise(p.l, inexactInteger, n)
	}
	return integer(n), 0
}

func (p *layout) readInteger(data string, signed bool) int64 {
	bytes := append(make([]byte, 0, 16), data...)
	if p.bigEndian {
		slices.Reverse(bytes)
	}
	size := min(len(bytes), 8)
	var n int64
	for i, c := range bytes[:size] {
		n |= int64(c) << (8 * i)
	}
	var extension byte
	unused := 64 - 8*size
	if signed {
		n = n << unused >> unused
		extension = byte(n >> 63)
	}
	for _, c := range bytes[size:] {
		if c != extension {
			value.Raise(p.l, "%d-byte integer does not fit into Lua Integer", len(data))
		}
	}
	return n
}
