package jpeg

import (
	"math/rand/v2"
	"slices"
)

// sampleScale is the number of steps in one of a pixel's 256 levels. Samples are
// integers, so that a seed gives the same file on every processor.
const sampleScale = 16

const (
	whole    = 256 // the share of a colour that hides what is behind it
	maxLevel = 112 * sampleScale
)

// A plane is a grid of samples, in which zero is the middle of the range.
type plane struct {
	width, height int
	samples       []int32
}

func (p *plane) resize(width, height int) {
	p.width, p.height = width, height
	p.samples = slices.Grow(p.samples[:0], width*height)[:width*height]
}

func (p *plane) row(y int) []int32 { return p.samples[y*p.width:][:p.width] }

// enlarge fills p with src at twice its resolution, smoothly, less one sample on each side.
func (p *plane) enlarge(src *plane) {
	p.resize(2*src.width-2, 2*src.height-2)
	for y := range p.height {
		near := src.row(y/2 + y%2)
		far := src.row(y/2 + 1 - y%2)
		out := p.row(y)
		left := 3*near[0] + far[0]
		for x := 1; x < len(near); x++ {
			right := 3*near[x] + far[x]
			out[2*x-2], out[2*x-1] = (3*left+right)>>4, (left+3*right)>>4
			left = right
		}
	}
}

// A scene is a backdrop and a darker ground, laid out by one of the motifs, under
// patches of light and colour.
type scene struct {
	random rand.PCG

	y, cb, cr            plane
	shape, light, coarse plane
}

func (s *scene) between(lo, hi int32) int32 {
	return lo + int32(s.random.Uint64()>>32*uint64(hi-lo+1)>>32)
}

// clouds fills p with fractal noise, at least as large as asked. Its widest
// features are up to amplitude strong, and each finer octave has roughness
// sixteenths of the strength before it.
func (s *scene) clouds(p *plane, width, height int, amplitude, roughness int32) {
	const octaves = 4
	p.resize((width-2)>>(octaves-1)+3, (height-2)>>(octaves-1)+3)
	clear(p.samples)
	for range octaves - 1 {
		var noise uint64
		for i := range p.samples {
			if i%8 == 0 {
				noise = s.random.Uint64()
			}
			p.samples[i] += int32(int8(noise)) * amplitude >> 7
			noise >>= 8
		}
		amplitude = amplitude * roughness / 16
		s.coarse.enlarge(p)
		*p, s.coarse = s.coarse, *p
	}
}

type colour struct{ y, cb, cr int32 }

// colour picks one near the axis from blue to orange, where most of a photo's lie.
func (s *scene) colour(darkest, lightest int32) colour {
	warmth := s.between(10, 32) * (2*s.between(0, 1) - 1)
	return colour{
		y:  (s.between(darkest, lightest) - 128) * sampleScale,
		cb: (s.between(-12, 4) - warmth) * sampleScale,
		cr: (s.between(-18, 6) + warmth*3/4) * sampleScale,
	}
}

// paint fills y, cb and cr for a picture of so many coding units, with a margin.
func (s *scene) paint(across, down int) {
	width, height := across+2, down+2
	s.clouds(&s.shape, width, height, s.between(400, 900), 10)
	s.clouds(&s.light, width, height, s.between(35, 55)*sampleScale, s.between(12, 16))
	back, ground := s.colour(145, 200), s.colour(65, 115)
	m := s.pickMotif(int32(width), int32(height))
	blueCast, redCast := s.between(-8, 4), s.between(-4, 8)

	s.coarse.resize(width, height)
	s.cb.resize(width, height)
	s.cr.resize(width, height)
	for row := range height {
		shape, light := s.shape.row(row), s.light.row(row)
		y := s.coarse.row(row)
		cb := s.cb.row(row)
		cr := s.cr.row(row)
		m.layOut(shape[:width], int32(row))
		slope := (int32(row) - m.y) * m.fade / int32(height)
		for x := range y {
			share := clamp(shape[x], whole/2) + whole/2
			// The backdrop is calmer than the ground, like a sky.
			shade := light[x] * (share + whole) >> 9
			y[x] = clamp(back.y+(ground.y-back.y)*share>>8+shade+slope, maxLevel)
			cb[x] = back.cb + (ground.cb-back.cb)*share>>8 + shade*blueCast>>5
			cr[x] = back.cr + (ground.cr-back.cr)*share>>8 + shade*redCast>>5 + clamp(shape[x], 4*whole)>>4
		}
	}
	for range m.discs {
		s.addDisc()
	}
	s.y.enlarge(&s.coarse)
	if m.kind == skyline {
		s.addBuildings(ground)
	}
}

func clamp(v, limit int32) int32 { return min(max(v, -limit), limit) }
