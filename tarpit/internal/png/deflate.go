package png

import (
	"encoding/binary"
	"math/bits"
)

const (
	minMatch     = 3
	maxMatch     = 258
	endOfBlock   = 256
	adlerModulus = 65521
)

// A deflater writes runs of bytes as a zlib stream (RFC 1950), in one block with
// the fixed codes of RFC 1951. compress/flate would look at every pixel.
type deflater struct {
	out     []byte
	bits    uint64
	pending int
	a, b    uint64 // the halves of Adler-32
}

func newDeflater(dst []byte) deflater {
	const lastFixedBlock = 0b011
	return deflater{out: append(dst, 0x78, 0x9c), bits: lastFixedBlock, pending: 3, a: 1}
}

func (z *deflater) put(value, length int) {
	z.bits |= uint64(value) << z.pending
	z.pending += length
	for z.pending >= 8 {
		z.out = append(z.out, byte(z.bits))
		z.bits >>= 8
		z.pending -= 8
	}
}

// symbol writes a byte below 144, or a symbol from 256 on.
func (z *deflater) symbol(s int) {
	code, length := 0x30+s, 8
	switch {
	case s >= 280:
		code = 0xc0 + s - 280
	case s >= 256:
		code, length = s-256, 7
	}
	z.put(int(bits.Reverse8(uint8(code))>>(8-length)), length)
}

// repeat writes the last byte n more times.
func (z *deflater) repeat(n int) {
	if n == maxMatch {
		z.symbol(285)
	} else {
		n -= minMatch
		extra := max(bits.Len(uint(n))-3, 0)
		z.symbol(257 + 4*extra + n>>extra)
		z.put(n&(1<<extra-1), extra)
	}
	z.put(0, 5) // the distance 1
}

// run writes a value below 144 n times.
func (z *deflater) run(value byte, n int) {
	count := uint64(n)
	z.b = (z.b + count*z.a + uint64(value)*count*(count+1)/2) % adlerModulus
	z.a = (z.a + count*uint64(value)) % adlerModulus

	z.symbol(int(value))
	left := n - 1
	for left >= minMatch {
		z.repeat(min(left, maxMatch))
		left -= min(left, maxMatch)
	}
	for range left {
		z.symbol(int(value))
	}
}

func (z *deflater) finish() []byte {
	z.symbol(endOfBlock)
	z.put(0, -z.pending&7)
	return binary.BigEndian.AppendUint32(z.out, uint32(z.b<<16|z.a))
}
