package tarpit

import "time"

const (
	// A proxy uses one timeout both for the first byte and for gaps between bytes. Short
	// gaps let that timeout be short, so the proxy gives up on a hung daemon soon.
	dripMaxGap  = time.Second
	dripMinGaps = 4
)

// A dripPlan cuts a body into gaps+1 even pieces. Piece i leaves at i*gap.
type dripPlan struct {
	size int
	gaps int
	gap  time.Duration
}

func planDrip(size int, over time.Duration) dripPlan {
	if size < 2 || over <= 0 {
		return dripPlan{size: size}
	}
	gaps := max(dripMinGaps, (over-1)/dripMaxGap+1)
	gaps = min(gaps, time.Duration(size-1))
	return dripPlan{size: size, gaps: int(gaps), gap: min(over/gaps, dripMaxGap)}
}

// at returns how long after the start a piece leaves.
func (p dripPlan) at(piece int) time.Duration {
	return time.Duration(piece) * p.gap
}

// through returns the length of the body up to and including a piece.
func (p dripPlan) through(piece int) int {
	return int(int64(p.size) * int64(piece+1) / int64(p.gaps+1))
}
