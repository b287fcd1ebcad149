// Package png invents PNG files: charts and diagrams in flat colours. It codes
// runs of pixels, and a row that repeats the one above is a single run.
package png

import (
	"encoding/binary"
	"hash/crc32"
)

const (
	filterNone = 0
	filterUp   = 2
)

// Append appends the file that seed stands for. A side has from 160 to MaxSide pixels.
func Append(dst []byte, seed uint64, width, height int) []byte {
	f := figure{width: width, height: height}
	f.random.Seed(seed, seed)
	f.draw()

	dst = append(dst, "\x89PNG\r\n\x1a\n"...)
	start := len(dst)
	dst = beginChunk(dst, "IHDR")
	dst = binary.BigEndian.AppendUint32(dst, uint32(width))
	dst = binary.BigEndian.AppendUint32(dst, uint32(height))
	dst = append(dst, 8, 3, 0, 0, 0) // a byte for each pixel, from a palette
	dst = endChunk(dst, start)

	start = len(dst)
	dst = endChunk(f.appendPalette(beginChunk(dst, "PLTE")), start)
	start = len(dst)
	dst = endChunk(f.appendPixels(beginChunk(dst, "IDAT")), start)
	start = len(dst)
	return endChunk(beginChunk(dst, "IEND"), start)
}

func beginChunk(dst []byte, name string) []byte { return append(append(dst, 0, 0, 0, 0), name...) }

func endChunk(dst []byte, start int) []byte {
	binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start-8))
	return binary.BigEndian.AppendUint32(dst, crc32.ChecksumIEEE(dst[start+4:]))
}

func (f *figure) appendPixels(dst []byte) []byte {
	var room [MaxSide]byte
	row := room[:f.width]
	z := newDeflater(dst)
	for y := range f.height {
		if y > 0 && !f.edges[y] {
			z.run(filterUp, 1)
			z.run(0, f.width)
			continue
		}
		f.paint(row, y)
		z.run(filterNone, 1)
		start := 0
		for x, colour := range row {
			if colour != row[start] {
				z.run(row[start], x-start)
				start = x
			}
		}
		z.run(row[start], len(row)-start)
	}
	return z.finish()
}
