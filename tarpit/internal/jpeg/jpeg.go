// Package jpeg invents JPEG files without computing a pixel. It paints
// a blurry scene with one sample for each 8x8 block, and writes each block as
// three coefficients: its level, and its slope across and down. A [Shape]
// lends it the dimensions, quality and length of a real file.
package jpeg

import (
	"encoding/binary"
	"sync"
)

const (
	markerFrame       = 0xc0
	markerProgressive = 0xc2
	markerHuffman     = 0xc4
	markerRestart     = 0xd0
	markerStart       = 0xd8
	markerEnd         = 0xd9
	markerScan        = 0xda
	markerQuantisers  = 0xdb
	markerJFIF        = 0xe0
	markerComment     = 0xfe

	maxPayload = 1<<16 - 3 // a segment's 16-bit length counts itself
	unitSide   = 16        // pixels in a coding unit: four blocks of brightness, two of colour
)

// Sizes are widths and heights that are common on the web.
var Sizes = [][2]int{
	{480, 320}, {480, 360}, {500, 333}, {500, 375}, {512, 384}, {600, 400}, {600, 450},
	{640, 360}, {640, 427}, {640, 480}, {720, 480}, {768, 432}, {800, 450}, {800, 533},
	{360, 480}, {400, 600}, {427, 640}, {480, 640}, {400, 400}, {512, 512}, {600, 600},
}

// A workspace is the memory that one picture needs, kept for the next.
type workspace struct {
	scene scene
	row   []byte
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// Append appends the file that seed stands for, in one of the Sizes. A comment
// too long for one segment takes several.
func Append(dst []byte, seed uint64, size [2]int, comment string) []byte {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)

	w.scene.random.Seed(seed, seed)
	quality := int(w.scene.between(70, 85))
	f := frame{
		width: size[0], height: size[1], components: 3, across: 2, down: 2,
		tables: [2][64]byte{quantisers(0, quality), quantisers(1, quality)},
	}
	across, down := f.units(unitSide, unitSide)
	w.scene.paint(across, down)

	dst = appendScanHeader(f.appendHeaders(dst, comment), 0, 3, 0, 63)
	dst = w.appendScan(dst, across, down, &f.tables)
	return append(dst, 0xff, markerEnd)
}

// A frame is what a file's headers say of its picture.
type frame struct {
	width, height int
	components    int // Y alone, or with Cb and Cr
	across, down  int // blocks of Y for each of Cb
	progressive   bool
	tables        [2][64]byte
}

// units returns how many tiles of a size in pixels cover the picture.
func (f *frame) units(width, height int) (across, down int) {
	return (f.width + width - 1) / width, (f.height + height - 1) / height
}

// appendHeaders writes the segments before the first scan, in libjpeg's order.
func (f *frame) appendHeaders(dst []byte, comment string) []byte {
	dst = append(dst, 0xff, markerStart)
	// Version 1.1, 72 dots an inch, no thumbnail.
	dst = appendSegment(dst, markerJFIF, "JFIF\x00\x01\x01\x01\x00\x48\x00\x48\x00\x00")
	for comment != "" {
		n := min(len(comment), maxPayload)
		dst = appendSegment(dst, markerComment, comment[:n])
		comment = comment[n:]
	}
	tables := byte(min(f.components, 2))
	for i := range tables {
		dst = append(beginSegment(dst, markerQuantisers, 1+64), i)
		dst = append(dst, f.tables[i][:]...)
	}
	marker := byte(markerFrame)
	if f.progressive {
		marker = markerProgressive
	}
	dst = appendSegment(dst, marker, []byte{
		8, byte(f.height >> 8), byte(f.height), byte(f.width >> 8), byte(f.width), byte(f.components),
		1, byte(f.across<<4 | f.down), 0, 2, 0x11, 1, 3, 0x11, 1,
	}[:6+3*f.components])
	for i := range tables {
		dst = appendHuffman(dst, i, &dcTables[i])
		dst = appendHuffman(dst, 0x10|i, &acTables[i])
	}
	return dst
}

// appendScanHeader announces coefficients first to last of components [from, to).
func appendScanHeader(dst []byte, from, to int, first, last byte) []byte {
	dst = append(beginSegment(dst, markerScan, 4+2*(to-from)), byte(to-from))
	dst = append(dst, []byte{1, 0x00, 2, 0x11, 3, 0x11}[2*from:2*to]...)
	return append(dst, first, last, 0)
}

func appendHuffman(dst []byte, id byte, table *huffmanTable) []byte {
	dst = append(beginSegment(dst, markerHuffman, 1+len(table.counts)+len(table.symbols)), id)
	return append(append(dst, table.counts[:]...), table.symbols...)
}

func appendSegment[T string | []byte](dst []byte, marker byte, payload T) []byte {
	return append(beginSegment(dst, marker, len(payload)), payload...)
}

func beginSegment(dst []byte, marker byte, payload int) []byte {
	return binary.BigEndian.AppendUint16(append(dst, 0xff, marker), uint16(payload+2))
}
