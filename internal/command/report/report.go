// Package report prints the answers of commands, for people or as JSON.
package report

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/sys/unix"

	"github.com/iocained/iocained/internal/format/duration"
)

// A Printer prints answers to Out, and remarks beside them to Err.
type Printer struct {
	Out, Err io.Writer
	JSON     bool
}

// print writes value as JSON, or else lets text write it, with tabs between columns.
func (p Printer) print(value any, text func(w io.Writer)) error {
	if p.JSON {
		encoder := json.NewEncoder(SafeJSON{p.Out})
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	}
	table := p.table()
	text(table)
	return table.Flush()
}

func (p Printer) table() *tabwriter.Writer { return tabwriter.NewWriter(p.Out, 0, 0, 2, ' ', 0) }

// Text spells out control characters, so that a client's text cannot drive the terminal.
func Text(s string) string {
	var out strings.Builder
	for _, r := range s {
		if strconv.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

func clock(t time.Time) string { return t.Local().Format("2006-01-02 15:04:05 MST") }

func span(d time.Duration) string { return duration.Format(max(d, 0).Round(time.Second)) }

// Progress returns a function that draws a bar, if Err is a terminal.
func (p Printer) Progress() func(done, total int) {
	terminal := false
	if file, ok := p.Err.(*os.File); ok {
		_, err := unix.IoctlGetTermios(int(file.Fd()), unix.TCGETS)
		terminal = err == nil
	}
	return func(done, total int) {
		if !terminal {
			return
		}
		const width = 40
		fmt.Fprintf(p.Err, "\r[%-*s] %d/%d", width, strings.Repeat("#", width*done/total), done, total)
		if done == total {
			fmt.Fprintln(p.Err)
		}
	}
}
