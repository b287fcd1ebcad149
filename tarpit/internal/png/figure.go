package png

import "math/rand/v2"

// MaxSide is the most pixels across and down.
const MaxSide = 1024

// The palette. The inks go from pale to strong.
const (
	paper = iota
	grid
	axis
	firstInk
	inks = 5
)

type box struct {
	left, top, right, bottom int
	colour                   byte
}

// A figure is boxes on paper, of which later ones cover earlier ones.
type figure struct {
	random        rand.PCG
	width, height int

	boxes [96]box
	count int
	edges [MaxSide + 1]bool // the rows at which a box begins or ends
}

func (f *figure) between(lo, hi int) int { return lo + int(f.random.Uint64()>>32*uint64(hi-lo+1)>>32) }

func (f *figure) ink() byte { return byte(firstInk + f.between(0, inks-1)) }

func (f *figure) add(left, top, width, height int, colour byte) {
	f.boxes[f.count] = box{left, top, left + width, top + height, colour}
	f.count++
	f.edges[top] = true
	f.edges[top+height] = true
}

func (f *figure) paint(row []byte, y int) {
	clear(row)
	for _, b := range f.boxes[:f.count] {
		if b.top <= y && y < b.bottom {
			for x := b.left; x < b.right; x++ {
				row[x] = b.colour
			}
		}
	}
}

func (f *figure) appendPalette(dst []byte) []byte {
	white, faint := byte(f.between(246, 255)), byte(f.between(215, 232))
	dst = append(dst, white, white, white, faint, faint, faint, 90, 90, 90)
	strong := [3]int{f.between(10, 220), f.between(40, 150), f.between(10, 220)}
	for i := range inks {
		for _, channel := range strong {
			dst = append(dst, byte(255-(255-channel)*(i+2)/(inks+1)))
		}
	}
	return dst
}

func (f *figure) draw() {
	margin := f.between(12, 36)
	width, height := f.width-2*margin, f.height-2*margin
	switch f.between(0, 3) {
	case 0:
		f.drawColumns(margin, width, height)
	case 1:
		f.drawBars(margin, width, height, 0)
	case 2:
		f.drawBars(margin, width, height, width/2)
	default:
		f.drawHeatMap(margin, width, height)
	}
}

func (f *figure) drawColumns(margin, width, height int) {
	lines := f.between(3, 7)
	for i := range lines {
		f.add(margin, margin+i*height/lines, width, 1, grid)
	}
	columns := f.between(4, 16)
	step, colour := width/columns, f.ink()
	for i := range columns {
		value := f.between(height/8, height)
		f.add(margin+i*step+step/6, margin+height-value, step*2/3, value, colour)
	}
	f.add(margin, margin+height, width, 2, axis)
}

// drawBars gives a schedule if the bars may start late.
func (f *figure) drawBars(margin, width, height, latest int) {
	lines := f.between(3, 8)
	for i := range lines {
		f.add(margin+(i+1)*width/lines, margin, 1, height, grid)
	}
	bars := f.between(4, 12)
	step := height / bars
	for i := range bars {
		f.add(margin+i*latest/bars, margin+i*step+step/6, f.between(width/10, width-latest), step*2/3, f.ink())
	}
	f.add(margin, margin, 2, height, axis)
}

func (f *figure) drawHeatMap(margin, width, height int) {
	columns, rows := f.between(5, 12), f.between(4, 8)
	across, down := width/columns, height/rows
	for i := range columns * rows {
		f.add(margin+i%columns*across, margin+i/columns*down, across-2, down-2, f.ink())
	}
}
