package scripttest

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
	"github.com/iocained/iocained/tarpit"
)

// EnterExampleFolder changes to a folder with the files that the examples in
// iocaine's reference name.
func EnterExampleFolder(t *testing.T) {
	t.Helper()
	var photo bytes.Buffer
	var trainer tarpit.JPEGTrainer
	t.Chdir(testenv.Dir(t, map[string]string{
		"path1":                 "red red red red.",
		"path2":                 "red red red.",
		"GeoLite2-ASN.mmdb":     testenv.Read(t, testenv.ASNDatabase(t)),
		"GeoLite2-Country.mmdb": testenv.Read(t, testenv.CountryDatabase(t)),
	}))
	err := jpeg.Encode(&photo, image.NewGray(image.Rect(0, 0, 64, 48)), nil)
	if err := errors.Join(err, trainer.Add(photo.Bytes()), trainer.Save("training-data.cbor")); err != nil {
		t.Fatal(err)
	}
}
