package jpeg

import (
	"bytes"
	"math/bits"
)

// The tables are the examples of ITU-T T.81, annex K, which most encoders use.
// Index 0 is for brightness and 1 for colour.

// baseQuantisers are in zigzag order, at quality 50.
var baseQuantisers = [2][]byte{
	{
		16, 11, 12, 14, 12, 10, 16, 14, 13, 14, 18, 17, 16, 19, 24, 40,
		26, 24, 22, 22, 24, 49, 35, 37, 29, 40, 58, 51, 61, 60, 57, 51,
		56, 55, 64, 72, 92, 78, 64, 68, 87, 69, 55, 56, 80, 109, 81, 87,
		95, 98, 103, 104, 103, 62, 77, 113, 121, 112, 100, 120, 92, 101, 103, 99,
	},
	append([]byte{17, 18, 18, 24, 21, 24, 47, 26, 26, 47, 99, 66, 56, 66}, bytes.Repeat([]byte{99}, 50)...),
}

// quantisers scales a base table to a quality from 50 to 95, as libjpeg does.
func quantisers(table, quality int) (q [64]byte) {
	for i, base := range baseQuantisers[table] {
		q[i] = byte((int(base)*(200-2*quality) + 50) / 100)
	}
	return q
}

// A huffmanTable lists symbols by the length of their codes.
type huffmanTable struct {
	counts  [16]byte
	symbols []byte
}

var (
	dcSymbols = []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
	dcTables  = [2]huffmanTable{
		{[16]byte{0, 1, 5, 1, 1, 1, 1, 1, 1}, dcSymbols},
		{[16]byte{0, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1}, dcSymbols},
	}
	acTables = [2]huffmanTable{
		{[16]byte{0, 2, 1, 3, 3, 2, 4, 3, 5, 5, 4, 4, 0, 0, 1, 125}, withRareSymbols(
			0x01, 0x02, 0x03, 0x00, 0x04, 0x11, 0x05, 0x12, 0x21, 0x31, 0x41, 0x06, 0x13,
			0x51, 0x61, 0x07, 0x22, 0x71, 0x14, 0x32, 0x81, 0x91, 0xa1, 0x08, 0x23, 0x42,
			0xb1, 0xc1, 0x15, 0x52, 0xd1, 0xf0, 0x24, 0x33, 0x62, 0x72, 0x82)},
		{[16]byte{0, 2, 1, 2, 4, 4, 3, 4, 7, 5, 4, 4, 0, 1, 2, 119}, withRareSymbols(
			0x00, 0x01, 0x02, 0x03, 0x11, 0x04, 0x05, 0x21, 0x31, 0x06, 0x12, 0x41, 0x51,
			0x07, 0x61, 0x71, 0x13, 0x22, 0x32, 0x81, 0x08, 0x14, 0x42, 0x91, 0xa1, 0xb1,
			0xc1, 0x09, 0x23, 0x33, 0x52, 0xf0, 0x15, 0x62, 0x72, 0xd1, 0x0a, 0x16, 0x24,
			0x34, 0xe1, 0x25, 0xf1)},
	}
)

// withRareSymbols adds the AC symbols with 16-bit codes: all others, ascending.
func withRareSymbols(symbols ...byte) []byte {
	for run := range byte(16) {
		for size := byte(1); size <= 10; size++ {
			if symbol := run<<4 | size; bytes.IndexByte(symbols, symbol) < 0 {
				symbols = append(symbols, symbol)
			}
		}
	}
	return symbols
}

// A code is a string of up to 32 bits.
type code struct{ bits, length uint32 }

func (c code) then(next code) code {
	return code{c.bits<<next.length | next.bits, c.length + next.length}
}

type symbolCodes [256]code

func (t huffmanTable) codes() *symbolCodes {
	var codes symbolCodes
	next := uint32(0)
	symbols := t.symbols
	for i, count := range t.counts {
		for _, symbol := range symbols[:count] {
			codes[symbol] = code{next, uint32(i + 1)}
			next++
		}
		next <<= 1
		symbols = symbols[count:]
	}
	return &codes
}

// coefficient codes a value that follows a run of zeros.
func (c *symbolCodes) coefficient(run, value int) code {
	size := bits.Len(uint(max(value, -value)))
	if value < 0 {
		value += 1<<size - 1
	}
	return c[run<<4|size].then(code{uint32(value), uint32(size)})
}

const (
	endOfBlock = 0 // the AC symbol

	maxStep  = 511 // between the DC coefficients of two blocks
	maxSlope = 15  // of either AC coefficient
)

// A codebook holds every block that we write, ready coded, in two halves: the
// step from the last block's level, and the two slopes with the end of the block.
type codebook struct {
	steps  [2*maxStep + 1]code
	slopes [2*maxSlope + 1][2*maxSlope + 1]code
}

var codebooks = [2]*codebook{newCodebook(0), newCodebook(1)}

func newCodebook(table int) *codebook {
	dc, ac := dcTables[table].codes(), acTables[table].codes()
	var book codebook
	for i := range book.steps {
		book.steps[i] = dc.coefficient(0, i-maxStep)
	}
	for i := range book.slopes {
		for j := range book.slopes[i] {
			var c code
			run := 0
			for _, value := range []int{i - maxSlope, j - maxSlope} {
				if value == 0 {
					run++
				} else {
					c = c.then(ac.coefficient(run, value))
				}
			}
			book.slopes[i][j] = c.then(ac[endOfBlock])
		}
	}
	return &book
}
