package report

import (
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf16"
)

// Lines is Text for a message that has its own line breaks and tabs.
func Lines(s string) string {
	var out strings.Builder
	for {
		i := strings.IndexAny(s, "\n\t")
		if i < 0 {
			return out.String() + Text(s)
		}
		out.WriteString(Text(s[:i]) + s[i:i+1])
		s = s[i+1:]
	}
}

// SafeJSON passes on whole JSON values, and escapes the control characters that
// encoding/json does not, such as the terminal's one-character CSI.
type SafeJSON struct{ io.Writer }

func (w SafeJSON) Write(data []byte) (int, error) {
	var out bytes.Buffer
	for _, r := range string(data) {
		if r == '\n' || strconv.IsPrint(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	if _, err := out.WriteTo(w.Writer); err != nil {
		return 0, err
	}
	return len(data), nil
}
