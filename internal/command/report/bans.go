package report

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/iocained/iocained/internal/format/cidr"
	"github.com/iocained/iocained/internal/server/admin"
)

const banHeading = "NETWORK\tLEFT\tUNTIL\tREASON"

func banRow(w io.Writer, b admin.Ban) {
	fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", cidr.Format(b.Network), span(time.Until(b.Until)), clock(b.Until), Text(b.Reason))
}

// Bans prints the bans that list yields, without holding them all.
func (p Printer) Bans(list func(each func(admin.Ban) error) error) error {
	return printEach(p, list, banHeading, "Nobody is banned.", banRow)
}

// printEach prints a table of what list yields. If that is nothing, it prints the text none.
func printEach[T any](p Printer, list func(each func(T) error) error, heading, none string, row func(io.Writer, T)) error {
	out := bufio.NewWriter(p.Out)
	defer out.Flush()
	p.Out = out
	if p.JSON {
		return printEachAsJSON(p, list)
	}
	table, rows := p.table(), 0
	err := list(func(item T) error {
		if rows++; rows == 1 {
			fmt.Fprintln(table, heading)
		}
		row(table, item)
		if rows%10_000 == 0 {
			return table.Flush()
		}
		return nil
	})
	if err == nil && rows == 0 {
		fmt.Fprintln(p.Err, none)
	}
	return errors.Join(err, table.Flush())
}

func printEachAsJSON[T any](p Printer, list func(each func(T) error) error) error {
	before, end := "[\n", "[]\n"
	err := list(func(item T) error {
		line, err := json.Marshal(item)
		if err == nil {
			_, err = fmt.Fprintf(SafeJSON{p.Out}, "%s  %s", before, line)
		}
		before, end = ",\n", "\n]\n"
		return err
	})
	if err == nil {
		_, err = io.WriteString(p.Out, end)
	}
	return err
}

// Results prints what a ban or an unban did. Its error holds the refusals.
func (p Printer) Results(results []admin.Result) error {
	var refusals []error
	for _, r := range results {
		if r.Error != "" {
			refusals = append(refusals, errors.New(r.Error))
		}
	}
	err := p.print(results, func(w io.Writer) {
		for _, r := range results {
			switch r.Outcome {
			case admin.Banned, admin.Renewed:
				fmt.Fprintf(w, "%s\t%s until %s\n", r.Network, r.Outcome, clock(r.Until))
			case admin.Removed:
				fmt.Fprintf(w, "%s\t%s\n", r.Network, r.Outcome)
			}
			if r.CoveredBy.IsValid() {
				fmt.Fprintf(w, "%s\tstill within the ban on %s\n", r.Network, r.CoveredBy)
			}
		}
	})
	return errors.Join(append(refusals, err)...)
}

// Explanation prints how the firewall treats an address.
func (p Printer) Explanation(e admin.Explanation) error {
	return p.print(e, func(w io.Writer) {
		switch {
		case e.Banned:
			fmt.Fprintf(w, "%s is banned.\n", e.Address)
		case e.ProtectedBy.IsValid():
			fmt.Fprintf(w, "%s is protected by %s (%s), and never banned.\n", e.Address, cidr.Format(e.ProtectedBy), e.Protection)
		case len(e.Bans) > 0:
			fmt.Fprintf(w, "%s would be banned, but this is a dry run.\n", e.Address)
		default:
			fmt.Fprintf(w, "%s is not banned.\n", e.Address)
		}
		if len(e.Bans) > 0 {
			fmt.Fprintln(w, "\n"+banHeading)
		}
		for _, b := range e.Bans {
			banRow(w, b)
		}
	})
}

// Imported prints what became of a list file. It fails if any line did.
func (p Printer) Imported(path string, im admin.Imported) error {
	summary := fmt.Sprintf("%d banned, %d renewed, %d protected, %d failed", im.Banned, im.Renewed, im.Protected, im.Failed)
	return p.imported(path, im, im.Problems, im.Protected, im.Failed, summary)
}

func (p Printer) imported(path string, im any, problems []admin.Problem, skipped, failed int, summary string) error {
	err := p.print(im, func(w io.Writer) {
		for _, problem := range problems {
			fmt.Fprintf(p.Err, "%s:%d: %s\n", path, problem.Line, problem.Error)
		}
		if more := skipped + failed - len(problems); more > 0 {
			fmt.Fprintf(p.Err, "%s: and %d more\n", path, more)
		}
		fmt.Fprintln(w, summary)
	})
	if err == nil && failed > 0 {
		return fmt.Errorf("%s: not every line was imported", path)
	}
	return err
}

// Flushed prints how many bans a flush lifted.
func (p Printer) Flushed(f admin.Flushed) error {
	return p.print(f, func(w io.Writer) { fmt.Fprintf(w, "%d removed\n", f.Removed) })
}
