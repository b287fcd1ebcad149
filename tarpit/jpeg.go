package tarpit

import "github.com/iocained/iocained/tarpit/internal/jpeg"

// AppendJPEG appends an invented picture, typically of 5 to 25 KB, whose
// size and content depend on rng alone. A comment that is not empty is stored
// whole, whatever its length and bytes.
func AppendJPEG(dst []byte, rng *Rng, comment string) []byte {
	size := jpeg.Sizes[rng.below(len(jpeg.Sizes))]
	return jpeg.Append(dst, rng.Uint64(), size, comment)
}
