package jpeg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// maxChunks is ten times what the longest progressive scripts need.
const maxChunks = 1000

// A Chunk is a whole segment, with its marker, and the number of coded bytes
// that follow it.
type Chunk struct {
	Data      []byte
	Remaining int
}

var errCutOff = errors.New("the JPEG is cut off")

// HasSignature reports whether file begins as a JPEG does.
func HasSignature(file []byte) bool { return bytes.HasPrefix(file, []byte{0xff, markerStart}) }

// Split returns the start marker, tables, frame and scan headers of a file. All
// else is left out: pixels, application data such as Exif, comments, and what
// follows the end marker.
func Split(file []byte) ([]Chunk, error) {
	if len(file) == 0 {
		return nil, errors.New("the file is empty")
	}
	if !HasSignature(file) {
		return nil, fmt.Errorf("not a JPEG: it begins with %+.12q", file)
	}
	chunks := []Chunk{{Data: file[:2]}}
	at := 2
	for len(chunks) <= maxChunks {
		// Like libjpeg, pass over stray bytes between segments.
		if at = nextMarker(file, at); at < 0 {
			return nil, errCutOff
		}
		marker := file[at+1]
		if marker == markerEnd {
			return chunks, nil
		}
		if at+4 > len(file) {
			return nil, errCutOff
		}
		end := at + 2 + int(binary.BigEndian.Uint16(file[at+2:]))
		if end > len(file) {
			return nil, errCutOff
		}
		if end < at+4 {
			return nil, fmt.Errorf("the JPEG is damaged: the segment at byte %d has no length", at)
		}
		switch {
		case marker == markerScan:
			chunks = append(chunks, Chunk{file[at:end], nextMarker(file, end) - end})
		case marker == markerQuantisers, marker == markerHuffman, isFrame(marker):
			chunks = append(chunks, Chunk{Data: file[at:end]})
		}
		at = end
	}
	return nil, fmt.Errorf("the JPEG is past the limit of %d tables and scans", maxChunks)
}

// nextMarker passes over coded data, with its stuffed zeros and restart markers.
// It returns -1 at the end of the file.
func nextMarker(file []byte, at int) int {
	for {
		i := bytes.IndexByte(file[at:], 0xff)
		at += i + 1
		if i < 0 || at == len(file) {
			return -1
		}
		if c := file[at]; c != 0 && c != 0xff && c&^7 != markerRestart {
			return at - 1
		}
	}
}

// isFrame reports whether a marker begins a frame. Three of the sixteen markers in
// that range mean something else.
func isFrame(marker byte) bool {
	return marker&0xf0 == markerFrame && (marker == markerFrame || marker&3 != 0)
}
