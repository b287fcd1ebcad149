package urlpath

import (
	"path"
	"strings"
)

type kind uint8

const (
	asset kind = iota + 1
	download
)

var kinds = func() map[string]kind {
	all := map[string]kind{}
	for ending := range strings.FieldsSeq(`css js mjs map wasm webmanifest png jpg jpeg gif webp avif jxl svg ico bmp
		woff woff2 ttf otf eot mp3 m4a aac ogg oga opus flac wav mp4 m4v m4s webm ogv mov mkv avi m3u m3u8 mpd vtt`) {
		all[ending] = asset
	}
	for ending := range strings.FieldsSeq(`iso img bin zip gz tgz xz bz2 zst 7z rar tar deb rpm apk exe msi dmg pkg appimage jar whl
		pdf epub doc docx xls xlsx ppt pptx odt ods odp csv torrent sig asc sha256 ics vcf xml rss atom json txt`) {
		all[ending] = download
	}
	return all
}()

func kindOf(raw string) kind {
	ending := path.Ext(raw)
	// A wiki's /File:Map.png is a page about that file.
	if ending == "" || len(ending) > 12 || strings.Contains(path.Base(raw), ":") {
		return 0
	}
	return kinds[strings.ToLower(ending[1:])]
}

// IsAsset reports whether a path names an image, a script, a style, a font or a medium.
func IsAsset(raw string) bool { return kindOf(raw) == asset }

// IsFile reports whether a path names an asset, a download or a feed, and so no page.
func IsFile(raw string) bool {
	return kindOf(raw) != 0 || strings.HasSuffix(strings.TrimSuffix(raw, "/"), "/feed")
}
