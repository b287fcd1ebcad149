package tarpit

import (
	"bytes"
	"flag"
	"hash/crc32"
	"image"
	"image/jpeg"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

var jpegSeeds = flag.Int("jpeg-seeds", 300, "how many JPEGs to decode")

func seededJPEG(dst []byte, seed int, comment string) []byte {
	rng := NewRng("jpeg", strconv.Itoa(seed))
	return AppendJPEG(dst, &rng, comment)
}

func decodeJPEG(t testing.TB, file []byte) *image.YCbCr {
	t.Helper()
	picture, err := jpeg.Decode(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	return picture.(*image.YCbCr)
}

// jpegPayloads joins the payloads of the header segments that have a marker.
func jpegPayloads(file []byte, marker byte) (joined []byte) {
	for file = file[2:]; file[1] != 0xda; {
		end := 2 + int(file[2])<<8 + int(file[3])
		if file[1] == marker {
			joined = append(joined, file[4:end]...)
		}
		file = file[end:]
	}
	return joined
}

func TestJPEGsAreDistinctSmoothPictures(t *testing.T) {
	seen := make(map[uint32]bool)
	smallest, largest := 1<<30, 0
	for seed := range *jpegSeeds {
		file := seededJPEG(nil, seed, "")
		seen[crc32.ChecksumIEEE(file)] = true
		smallest, largest = min(smallest, len(file)), max(largest, len(file))

		picture := decodeJPEG(t, file)
		darkest, lightest := 255, 0
		var seams, coloured, clipped, n int
		for y := 4; y < picture.Rect.Dy(); y += 8 {
			for x := 8; x < picture.Rect.Dx(); x += 8 {
				c := picture.YCbCrAt(x, y)
				level, left := int(c.Y), int(picture.YCbCrAt(x-1, y).Y)
				darkest, lightest = min(darkest, level), max(lightest, level)
				seams += max(level-left, left-level)
				if c.Cb < 124 || c.Cb > 132 || c.Cr < 124 || c.Cr > 132 {
					coloured++
				}
				if level == 0 || level == 255 {
					clipped++
				}
				n++
			}
		}
		if lightest-darkest < 30 || seams > 6*n || coloured < n/10 || clipped > n/100 {
			t.Errorf("seed %d: levels %d to %d; over %d blocks, seams add up to %d, %d are coloured, %d clipped",
				seed, darkest, lightest, n, seams, coloured, clipped)
		}
	}
	t.Logf("%d to %d bytes", smallest, largest)
	if len(seen) != *jpegSeeds || smallest < 4000 || largest > 28000 {
		t.Errorf("%d distinct files of %d, from %d to %d bytes", len(seen), *jpegSeeds, smallest, largest)
	}
}

// pipeThrough runs an outside program, which must not even warn.
func pipeThrough(t testing.TB, program string, input []byte, args ...string) []byte {
	t.Helper()
	var warnings strings.Builder
	cmd := exec.Command(testenv.Program(t, program), args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &warnings
	output, err := cmd.Output()
	if err != nil || warnings.Len() > 0 {
		t.Fatalf("%s %s: %v: %s", program, args, err, &warnings)
	}
	return output
}

func TestJPEGsDrawNoWarningFromDjpeg(t *testing.T) {
	for seed := range *jpegSeeds {
		pipeThrough(t, "djpeg", seededJPEG(nil, seed, strings.Repeat("\xff\xd9", seed%3*20000)))
	}
}

func TestJPEGDependsOnTheSeedAlone(t *testing.T) {
	want := append([]byte("before"), seededJPEG(nil, 0, "")...)
	for other := range 20 {
		seededJPEG(nil, other, "")
		if !bytes.Equal(seededJPEG([]byte("before"), 0, ""), want) {
			t.Fatalf("the file changed after seed %d", other)
		}
	}
}

func TestJPEGKeepsCommentsOfAnyLength(t *testing.T) {
	want := decodeJPEG(t, seededJPEG(nil, 1, ""))
	for _, n := range []int{0, 1, 65532, 65533, 65534, 65536, 2 * 65533, 300000} {
		comment := strings.Repeat("\xff\xd9\x00é", n)[:n]
		file := seededJPEG(nil, 1, comment)
		if string(jpegPayloads(file, 0xfe)) != comment || !bytes.Equal(decodeJPEG(t, file).Y, want.Y) {
			t.Errorf("a comment of %d bytes was damaged, or damaged the picture", n)
		}
	}
}

func TestJPEGHasTheUsualTables(t *testing.T) {
	file := seededJPEG(nil, 2, "")
	picture := decodeJPEG(t, file)
	for quality := 70; quality <= 85; quality++ {
		var usual bytes.Buffer
		if err := jpeg.Encode(&usual, picture, &jpeg.Options{Quality: quality}); err != nil {
			t.Fatal(err)
		}
		same := func(marker byte) bool {
			return bytes.Equal(jpegPayloads(file, marker), jpegPayloads(usual.Bytes(), marker))
		}
		if same(0xdb) && same(0xc4) {
			return
		}
	}
	t.Error("image/jpeg writes these tables at no quality")
}

// BenchmarkJPEG has image/jpeg encode the same pictures, from its fastest input.
func BenchmarkJPEG(b *testing.B) {
	var pictures [32]*image.YCbCr
	for seed := range pictures {
		pictures[seed] = decodeJPEG(b, seededJPEG(nil, seed, ""))
	}
	var file []byte
	var encoded bytes.Buffer
	var ours, theirs time.Duration
	for b.Loop() {
		start := time.Now()
		for seed := range pictures {
			file = seededJPEG(file[:0], seed, "")
		}
		ours += time.Since(start)
		start = time.Now()
		for _, picture := range pictures {
			encoded.Reset()
			if err := jpeg.Encode(&encoded, picture, nil); err != nil {
				b.Fatal(err)
			}
		}
		theirs += time.Since(start)
	}
	b.ReportMetric(float64(ours)/float64(b.N*len(pictures)), "ns/op")
	b.ReportMetric(float64(theirs)/float64(ours), "times-faster")
}
