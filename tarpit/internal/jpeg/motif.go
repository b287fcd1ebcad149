package jpeg

// The kinds of motif.
const (
	horizon = iota
	ridges
	trunks
	marble
	subject
	lights
	skyline
	motifs
)

// period is the distance between two ridges, trunks or veins, in the measure of the noise.
const period = 1024

// A motif says where a scene has ground and where backdrop. Its measures are in coding units.
type motif struct {
	kind      int32
	x, y      int32 // the middle
	radius    int32
	steepness int32
	tilt      int32
	fade      int32 // how much lighter the bottom is than the top
	discs     int32
}

func (s *scene) pickMotif(width, height int32) motif {
	m := motif{
		kind:      s.between(0, motifs-1),
		x:         s.between(width/3, width*2/3),
		y:         s.between(height/3, height*2/3),
		radius:    max(min(width, height)*s.between(25, 40)/100, 1),
		steepness: s.between(40, 110),
		tilt:      s.between(-30, 30),
		fade:      s.between(-30, 30) * sampleScale,
	}
	switch m.kind {
	case lights:
		m.discs = s.between(9, 16)
	case subject:
		m.discs = s.between(0, 3)
	}
	return m
}

// layOut turns a row of noise into the lie of the land: ground above zero, and backdrop below.
func (m *motif) layOut(row []int32, y int32) {
	down := y - m.y
	switch m.kind {
	case horizon:
		for x := range row {
			row[x] += down*m.steepness + (int32(x)-m.x)*m.tilt
		}
	case ridges:
		// Each ridge is dark at its crest, and fades into mist.
		for x := range row {
			depth := min(max(row[x]/2+down*(m.steepness+40)+period, 0), 3*period-1)
			phase := depth % period
			row[x] = depth/period*60 + min(phase*3/4, 130-phase*70/period) - whole/2
		}
	case trunks:
		for x := range row {
			row[x] = wave(row[x]/3 + int32(x)*(m.steepness+50) + down*m.tilt/2)
		}
	case marble:
		for x := range row {
			row[x] = wave(row[x]*3/2 + (int32(x)+down)*m.tilt)
		}
	case subject:
		for x := range row {
			across := int32(x) - m.x
			row[x] = row[x]/2 + (m.radius-(across*across+down*down)/m.radius)*60
		}
	case lights:
		for x := range row {
			row[x] = row[x]/4 + whole/2
		}
	case skyline:
		for x := range row {
			row[x] = row[x]/8 - whole/2
		}
	}
}

// wave goes from backdrop to ground and back in each period.
func wave(phase int32) int32 {
	phase = phase&(period-1) - period/2
	return max(phase, -phase)*2*whole/period - whole/2
}

// addDisc lays a round light over the scene, before that is enlarged.
func (s *scene) addDisc() {
	width, height := int32(s.coarse.width), int32(s.coarse.height)
	radius := max(min(width, height)*s.between(8, 20)/100, 2)
	centreX, centreY := s.between(0, width-1), s.between(0, height-1)
	c, cover := s.colour(160, 215), s.between(whole/2, whole*7/8)
	for y := max(centreY-radius, 0); y < min(centreY+radius+1, height); y++ {
		for x := max(centreX-radius, 0); x < min(centreX+radius+1, width); x++ {
			inside := radius*radius + radius - (x-centreX)*(x-centreX) - (y-centreY)*(y-centreY)
			share := min(max(inside, 0)*64/radius, cover)
			i := y*width + x
			s.coarse.samples[i] += (c.y - s.coarse.samples[i]) * share >> 8
			s.cb.samples[i] += (c.cb - s.cb.samples[i]) * share >> 8
			s.cr.samples[i] += (c.cr - s.cr.samples[i]) * share >> 8
		}
	}
}

// addBuildings stands a row of them before the enlarged scene, so that their edges are sharp.
func (s *scene) addBuildings(ground colour) {
	width, height := s.cb.width, s.cb.height
	for left := 0; left < width; {
		right := min(left+max(width*int(s.between(6, 16))/100, 2), width)
		top := max(height*int(s.between(25, 80))/100, 1)
		wall := ground.y + s.between(-12, 30)*sampleScale
		for y := top; y < height; y++ {
			cb, cr := s.cb.row(y), s.cr.row(y)
			for x := left; x < right; x++ {
				cb[x] = ground.cb / 2
				cr[x] = ground.cr / 2
			}
		}
		for y := 2*top - 1; y < s.y.height; y++ {
			row := s.y.row(y)
			storey := wall + int32(y>>1&1)*5*sampleScale
			for x := max(2*left-1, 0); x < min(2*right-1, len(row)); x++ {
				row[x] = storey + row[x]>>3
			}
		}
		left = right
	}
}
