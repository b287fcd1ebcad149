package services

import (
	"fmt"
	"strconv"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/tarpit"
)

const (
	// MaxSeparator is the length of the longest text between generated words.
	MaxSeparator = 100
	// MaxScratch is the largest buffer that a state keeps between calls.
	MaxScratch = 256 << 10

	// Parsing cannot be interrupted, so within a request its input is bounded.
	maxParsedInRequest = 256 << 10
)

// Parse reads a script's string. req is nil while the script loads.
func Parse(req *classify.Request, format serde.Format, text string) (*tree.Value, error) {
	if req != nil && len(text) > maxParsedInRequest {
		return nil, fmt.Errorf("during a request, at most %d KiB can be parsed", maxParsedInRequest>>10)
	}
	return serde.Parse(format, "string", text)
}

// Seconds gives a negative duration, which every caller refuses, for a number
// that is out of all range.
func Seconds(n float64) time.Duration {
	if !(n < 1e9) {
		return -1
	}
	return time.Duration(max(n, -1) * float64(time.Second))
}

// PageOptions asks count for each range of a page, by its option's name and with its default.
func PageOptions(count func(name string, least, most int) tarpit.Range) tarpit.PageOptions {
	return tarpit.PageOptions{
		TitleWords:     count("title_words", 2, 15),
		Paragraphs:     count("paragraphs", 1, 5),
		ParagraphWords: count("paragraph_words", 10, 69),
		Links:          count("links", 1, 8),
		LinkWords:      count("link_words", 2, 5),
	}
}

// ImageRng makes up for iocaine's FakeJpeg, which may be given no rng: images
// still follow from the URL, and differ by their number within one response.
func (s *Services) ImageRng(req *classify.Request, number int) *tarpit.Rng {
	group := "jpeg " + strconv.Itoa(number)
	if req == nil {
		return new(s.SeedRng(group))
	}
	return new(s.RequestRng(req, group))
}
