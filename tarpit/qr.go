package tarpit

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"sync"

	qr "github.com/piglig/go-qr"
)

const (
	maxQRBytes = 2331 // what the largest code holds at the medium level of correction
	maxQRSize  = 2048
	qrMargin   = 4 // modules; the standard's quiet zone
)

// A qrLayout centres a code in a square, with whole pixels for each module.
type qrLayout struct {
	code                *qr.QrCode
	size, scale, offset int
}

func layOutQR(content string, size int) (qrLayout, error) {
	if len(content) > maxQRBytes {
		return qrLayout{}, fmt.Errorf("the QR code's content has %d bytes; the limit is %d", len(content), maxQRBytes)
	}
	if size < 0 || size > maxQRSize {
		return qrLayout{}, fmt.Errorf("the QR code's size is %d; it must be 0 to %d pixels", size, maxQRSize)
	}
	code, err := qr.EncodeText(content, qr.Medium)
	if err != nil {
		return qrLayout{}, fmt.Errorf("QR code: %w", err)
	}
	// Scanners miss modules of one pixel, so it is the margin that shrinks.
	scale := max(2, size/(code.Size()+2*qrMargin))
	size = max(size, scale*(code.Size()+2))
	return qrLayout{code: code, size: size, scale: scale, offset: (size - scale*code.Size()) / 2}, nil
}

// QRPNG draws content, of up to 2,331 bytes, as a QR code in a square of size
// pixels, up to 2,048. A size too small for the code is raised until it fits.
func QRPNG(content string, size int) ([]byte, error) {
	l, err := layOutQR(content, size)
	if err != nil {
		return nil, err
	}
	picture := image.NewPaletted(image.Rect(0, 0, l.size, l.size), color.Palette{color.White, color.Black})
	for y := range l.code.Size() {
		rows := picture.Pix[(l.offset+y*l.scale)*l.size:][:l.scale*l.size]
		for x := range l.code.Size() * l.scale {
			if l.code.Module(x/l.scale, y) {
				rows[l.offset+x] = 1
			}
		}
		for i := 1; i < l.scale; i++ {
			copy(rows[i*l.size:], rows[:l.size])
		}
	}
	var file bytes.Buffer
	err = qrEncoder.Encode(&file, picture)
	return file.Bytes(), err
}

// QRSVG is QRPNG in SVG.
func QRSVG(content string, size int) ([]byte, error) {
	l, err := layOutQR(content, size)
	if err != nil {
		return nil, err
	}
	svg := fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[1]d" viewBox="0 0 %[1]d %[1]d" `+
		`shape-rendering="crispEdges"><rect width="%[1]d" height="%[1]d" fill="#fff"/>`+
		`<path transform="translate(%[2]d %[2]d) scale(%[3]d)" d="`, l.size, l.offset, l.scale)
	for y := range l.code.Size() {
		for x := 0; x < l.code.Size(); x++ {
			from := x
			for x < l.code.Size() && l.code.Module(x, y) {
				x++
			}
			if x > from {
				svg = fmt.Appendf(svg, "M%d %dH%dv1H%dz", from, y, x, from)
			}
		}
	}
	return append(svg, `"/></svg>`...), nil
}

// A compressor takes far more memory than a code, so it is kept for the next.
var qrEncoder = png.Encoder{CompressionLevel: png.BestSpeed, BufferPool: new(pngBuffers)}

type pngBuffers struct{ pool sync.Pool }

func (p *pngBuffers) Put(buffer *png.EncoderBuffer) { p.pool.Put(buffer) }

func (p *pngBuffers) Get() *png.EncoderBuffer {
	buffer, _ := p.pool.Get().(*png.EncoderBuffer)
	return buffer
}
