package jpeg

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// MaxBytes is the length of the longest file that can lend its shape.
const MaxBytes = 64 << 20

const (
	maxPixels = 128_000_000
	maxSide   = 65500 // libjpeg's limit
)

// A Shape is the outline of a real file. It leaves out the file's Huffman tables
// and order of scans, which fit only that file's pixels.
type Shape struct {
	frame
	scanBytes int
}

// Size returns the width and the height.
func (s *Shape) Size() [2]int { return [2]int{s.width, s.height} }

// ReadShape finds the shape in a file's chunks, and ignores those it has no use for.
func ReadShape(chunks []Chunk) (*Shape, error) {
	var (
		s      Shape
		tables [4]*[64]byte
		uses   [2]byte
	)
	for _, chunk := range chunks {
		if chunk.Remaining < 0 || chunk.Remaining > MaxBytes-s.scanBytes {
			return nil, fmt.Errorf("its scans must add up to between 0 and %d bytes", MaxBytes)
		}
		s.scanBytes += chunk.Remaining
		if len(chunk.Data) < 4 {
			continue
		}
		var err error
		marker, payload := chunk.Data[1], chunk.Data[4:]
		switch {
		case marker == markerQuantisers:
			err = readQuantisers(payload, &tables)
		case isFrame(marker):
			uses, err = s.readFrame(marker, payload)
		}
		if err != nil {
			return nil, err
		}
	}
	if s.components == 0 || s.scanBytes == 0 {
		return nil, errors.New("it holds no picture")
	}
	for i, id := range uses {
		if int(id) >= len(tables) || tables[id] == nil {
			return nil, fmt.Errorf("quantisation table %d is missing", id)
		}
		s.tables[i] = *tables[id]
	}
	return &s, nil
}

// readQuantisers narrows 16-bit values to the 8 bits of a baseline file.
func readQuantisers(payload []byte, tables *[4]*[64]byte) error {
	for len(payload) > 0 {
		width := 1 + int(payload[0]>>4)
		id := int(payload[0] & 15)
		if width > 2 || id >= len(tables) || len(payload) <= 64*width {
			return errors.New("a quantisation table is damaged")
		}
		tables[id] = new([64]byte)
		for i := range 64 {
			tables[id][i] = max(payload[(i+1)*width], 1)
			if width == 2 && payload[2*i+1] != 0 {
				tables[id][i] = 255
			}
		}
		payload = payload[1+64*width:]
	}
	return nil
}

// readFrame returns the quantisation tables of brightness and colour. RGB, CMYK
// and rare samplings become the nearest form that every decoder reads.
func (f *frame) readFrame(marker byte, payload []byte) (uses [2]byte, err error) {
	const arithmetic = 8 // a bit of the marker; we code the scans anew
	if marker&^arithmetic > markerProgressive {
		return uses, errors.New("lossless and hierarchical JPEGs are not supported")
	}
	if len(payload) < 9 || len(payload) != 6+3*int(payload[5]) {
		return uses, errors.New("its frame header is damaged")
	}
	f.height, f.width = int(binary.BigEndian.Uint16(payload[1:])), int(binary.BigEndian.Uint16(payload[3:]))
	if min(f.width, f.height) == 0 || max(f.width, f.height) > maxSide || f.width > maxPixels/f.height {
		return uses, fmt.Errorf("it has %d by %d pixels; the limits are 1 to %d a side and %d in all",
			f.width, f.height, maxSide, maxPixels)
	}
	f.progressive = marker&^arithmetic == markerProgressive
	f.components = 1
	f.across = 1
	f.down = 1
	y := payload[6:]
	if payload[5] < 3 {
		return [2]byte{y[2], y[2]}, nil
	}
	cb := payload[9:]
	f.components = 3
	if y[1]>>4 > cb[1]>>4 {
		f.across = 2
	}
	if y[1]&15 > cb[1]&15 {
		f.down = 2
	}
	return [2]byte{y[2], cb[2]}, nil
}
