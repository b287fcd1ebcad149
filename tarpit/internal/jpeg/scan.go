package jpeg

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A component turns the samples of one plane into blocks.
type component struct {
	plane *plane
	book  *codebook

	// Factors, in 65536ths, from samples to quantised coefficients.
	level, across, down int32

	last int32 // the previous block's DC coefficient
}

func newComponent(p *plane, book *codebook, q *[64]byte) component {
	// The DCT gives a flat block 8 times its level, and a ramp a first harmonic of
	// 1.14 times the difference between the blocks on either side.
	const flat, ramp = 8 << 16 / sampleScale, 114 << 16 / 100 / sampleScale
	return component{plane: p, book: book, level: flat / int32(q[0]), across: ramp / int32(q[1]), down: ramp / int32(q[2])}
}

// block codes the block whose sample has index i.
func (c *component) block(i int) (bits uint64, length uint32) {
	const half = 1 << 15
	s, stride := c.plane.samples, c.plane.width
	level := (s[i]*c.level + half) >> 16
	across := ((s[i-1]-s[i+1])*c.across + half) >> 16
	down := ((s[i-stride]-s[i+stride])*c.down + half) >> 16

	step := c.book.steps[level-c.last+maxStep]
	slopes := c.book.slopes[clamp(across, maxSlope)+maxSlope][clamp(down, maxSlope)+maxSlope]
	c.last = level
	return uint64(step.bits)<<(slopes.length&63) | uint64(slopes.bits), step.length + slopes.length
}

// appendScan writes the entropy-coded data, one row of coding units at a time.
func (w *workspace) appendScan(dst []byte, across, down int, tables *[2][64]byte) []byte {
	y := newComponent(&w.scene.y, codebooks[0], &tables[0])
	cb := newComponent(&w.scene.cb, codebooks[1], &tables[1])
	cr := newComponent(&w.scene.cr, codebooks[1], &tables[1])

	const maxUnitBytes = 6 * 8
	w.row = slices.Grow(w.row[:0], across*maxUnitBytes)
	out := bitWriter{buf: w.row[:cap(w.row)]}
	for row := range down {
		for column := range across {
			// Every plane has a margin, so that each block has neighbours.
			i := (2*row+1)*y.plane.width + 2*column + 1
			out.put(y.block(i))
			out.put(y.block(i + 1))
			out.put(y.block(i + y.plane.width))
			out.put(y.block(i + y.plane.width + 1))
			i = (row+1)*cb.plane.width + column + 1
			out.put(cb.block(i))
			out.put(cr.block(i))
		}
		dst = out.flush(dst)
	}
	return out.finish(dst)
}

// A bitWriter packs bits without a branch: each put stores eight bytes, and
// moves past those that are complete.
type bitWriter struct {
	buf     []byte
	n       int
	bits    uint64
	pending uint32 // bits that do not fill a byte yet
}

func (w *bitWriter) put(bits uint64, length uint32) {
	w.bits = w.bits<<(length&63) | bits
	w.pending += length
	binary.BigEndian.PutUint64(w.buf[w.n:], w.bits<<(-w.pending&63))
	w.n += int(w.pending / 8)
	w.pending %= 8
}

// flush appends the complete bytes, with a zero after each that looks like a marker.
func (w *bitWriter) flush(dst []byte) []byte {
	data := w.buf[:w.n]
	w.n = 0
	for {
		i := bytes.IndexByte(data, 0xff)
		if i < 0 {
			return append(dst, data...)
		}
		dst = append(append(dst, data[:i+1]...), 0)
		data = data[i+1:]
	}
}

// finish is flush at the end of a scan, whose last byte is filled with ones.
func (w *bitWriter) finish(dst []byte) []byte {
	padding := -w.pending % 8
	w.put(1<<padding-1, padding)
	return w.flush(dst)
}
