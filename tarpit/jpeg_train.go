package tarpit

import (
	"errors"
	"fmt"
	"os"

	"github.com/fxamacker/cbor/v2"

	"github.com/iocained/iocained/internal/format/textfile"
	"github.com/iocained/iocained/internal/state/atomicfile"
	"github.com/iocained/iocained/tarpit/internal/jpeg"
)

// maxTrainingImages is below the longest array that package cbor reads.
const maxTrainingImages = 100_000

// A JPEGTrainer builds a training file for [ReadJPEGShapes]. It keeps no pixels,
// Exif, comments or other metadata. The zero value is ready to use.
type JPEGTrainer struct {
	file trainingFile
	size int
}

// Add learns a JPEG of up to 64 MiB and 128 megapixels. After an error, the
// trainer is as it was.
func (t *JPEGTrainer) Add(file []byte) error {
	chunks, err := jpeg.Split(file)
	if err != nil {
		return err
	}
	if _, err := jpeg.ReadShape(chunks); err != nil {
		return err
	}
	image := trainingImage[uint16]{MinimumSize: 2} // the end marker
	for _, chunk := range chunks {
		data := make([]uint16, len(chunk.Data))
		for i, c := range chunk.Data {
			data[i] = uint16(c)
		}
		image.Chunks = append(image.Chunks, trainingChunk[uint16]{data, len(data), chunk.Remaining})
		image.MinimumSize += len(data) + chunk.Remaining
	}
	raw, err := cbor.Marshal(image)
	if err != nil {
		return err
	}
	const envelope = 64 // more than a file takes beside its images
	if t.size+len(raw)+envelope > MaxJPEGShapesBytes || len(t.file.Images) == maxTrainingImages {
		return fmt.Errorf("the training file is full at %d bytes or %d images; train on fewer", MaxJPEGShapesBytes, maxTrainingImages)
	}
	t.file.Images = append(t.file.Images, raw)
	t.size += len(raw)
	return nil
}

// Save writes the training file atomically. Everyone may read it, since the
// daemon runs as another user.
func (t *JPEGTrainer) Save(path string) error {
	if len(t.file.Images) == 0 {
		return fmt.Errorf("%s: there are no JPEGs to train on", path)
	}
	if err := checkTrainingTarget(path); err != nil {
		return err
	}
	data, err := cbor.Marshal(t.file)
	if err == nil {
		err = atomicfile.Write(path, data)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.Chmod(path, 0o644)
}

// checkTrainingTarget refuses to overwrite a device or a JPEG. With "-o *.jpg", the
// shell would make the first photo the output.
func checkTrainingTarget(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s: not a regular file; name a new training file", path)
	}
	if old, _ := textfile.ReadBytes(path, jpeg.MaxBytes); jpeg.HasSignature(old) {
		return fmt.Errorf("%s: this JPEG would be overwritten; name a new training file", path)
	}
	return nil
}

// TrainJPEGs saves a training file at output. If any of the JPEGs at paths is
// bad, it names each such file and writes nothing.
//
// Deprecated: TrainJPEGs is only for iocained's own command line. Use [JPEGTrainer].
func TrainJPEGs(output string, paths []string) error {
	var (
		trainer JPEGTrainer
		errs    []error
	)
	for _, path := range paths {
		if file, err := textfile.ReadBytes(path, jpeg.MaxBytes); err != nil {
			errs = append(errs, err)
		} else if err := trainer.Add(file); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", path, err))
		}
	}
	if errs != nil {
		return errors.Join(errs...)
	}
	return trainer.Save(output)
}
