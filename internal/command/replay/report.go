package replay

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/iocained/iocained/internal/command/replay/accesslog"
	"github.com/iocained/iocained/internal/command/report"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/internal/state/mazekey"
)

// A Report says what a handler would have done.
type Report struct {
	Handler    string              `json:"handler"`
	Requests   int                 `json:"requests"`
	From       time.Time           `json:"from,omitzero"`
	To         time.Time           `json:"to,omitzero"`
	Rulesets   []Ruleset           `json:"rulesets"`
	Strangers  []Host              `json:"strangers"`
	Bans       []Ban               `json:"bans"`
	Unreadable int                 `json:"unreadable"`
	Problems   []accesslog.Problem `json:"problems"` // the first few
	Notes      []string            `json:"notes"`

	top int
}

// A Ruleset holds the requests about which one rule made one decision.
type Ruleset struct {
	Ruleset  string  `json:"ruleset"`
	Decision string  `json:"decision"`
	Requests int     `json:"requests"`
	Agents   []Count `json:"agents"`
	Networks []Count `json:"networks"`
	// Approximate says that counts of agents or networks may be too low.
	Approximate bool `json:"approximate"`
}

func (r *run) finish(cfg *config.Config, top int) *Report {
	out := r.report
	out.Rulesets, out.Bans, out.Notes, out.top = []Ruleset{}, r.bans.all(), []string{}, top
	out.Strangers = r.hosts.sorted()
	for key, g := range r.groups {
		out.Rulesets = append(out.Rulesets, Ruleset{
			key.ruleset, key.decision, g.requests, g.agents.top(top), g.networks.top(top), g.agents.dropped || g.networks.dropped,
		})
	}
	slices.SortFunc(out.Rulesets, func(a, b Ruleset) int {
		return cmp.Or(cmp.Compare(b.Requests, a.Requests), cmp.Compare(a.Ruleset, b.Ruleset), cmp.Compare(a.Decision, b.Decision))
	})
	note := func(requests int, text string) {
		if requests > 0 {
			out.Notes = append(out.Notes, fmt.Sprintf("%s: %s.", plural(requests, "request"), text))
		}
	}
	note(r.byFormat[accesslog.Common],
		"the common format has no user agent, so rules on agents, other headers and the scheme could not apply")
	note(r.byFormat[accesslog.Combined],
		"the combined format has only User-Agent and Referer, so rules on other headers and the scheme could not apply")
	note(r.byFormat[accesslog.Caddy],
		"Caddy leaves out cookies by default, so a client that passed the challenge is judged as if it had not")
	note(r.challenged, "would get a challenge. A log cannot tell who would answer, so a client counts as having "+
		"answered if it then fetched an image, a style or a script. Where the log lacks those, this figure is too high")
	note(r.observed, "shown as default, but would not get the site if the handler did not only observe")
	if len(out.Strangers) > 0 {
		note(r.byFormat[accesslog.Common]+r.byFormat[accesslog.Combined], "no cookies and no Sec-Fetch-Dest, so the allowance "+
			"took holders of a pass for strangers, and a page's own requests for pages unless their paths end like files")
		note(r.noHost, "no host, so they share one allowance; if the log is of several sites, each would have its own")
	}
	note(r.noAddress, "no client address, so nobody to ban")
	note(r.otherMethods, "neither GET nor HEAD; judged here, though your proxy may pass those unasked")
	note(r.late, "too far out of time order, so limits and bans may be off; name rotated logs as arguments instead of joining them")
	if len(out.Bans) > 0 && (!cfg.Firewall.Enable || cfg.Firewall.DryRun) {
		out.Notes = append(out.Notes, "The firewall is off or a dry run; bans are shown as if it were on.")
	}
	if cfg.MazeKeyFile == "" {
		if _, err := mazekey.Read(filepath.Join(cfg.StateDirectory, mazekey.FileName)); err != nil {
			out.Notes = append(out.Notes, "No maze key could be read from the state directory, so the maze's links were not recognised.")
		}
	}
	return &out
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// clock keeps the log's own zone, so that its lines can be found.
func clock(t time.Time) string { return t.Format("2006-01-02 15:04:05 -0700") }

// Print writes the report. It fails if the logs had lines but no request.
func (r *Report) Print(out io.Writer, asJSON bool) (err error) {
	if asJSON {
		encoder := json.NewEncoder(report.SafeJSON{Writer: out})
		encoder.SetIndent("", "  ")
		err = encoder.Encode(r)
	} else {
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		r.printRulesets(table)
		r.printStrangers(table)
		r.printBans(table)
		r.printRemarks(table)
		err = table.Flush()
	}
	if err == nil && r.Requests == 0 && r.Unreadable > 0 {
		first := r.Problems[0]
		return fmt.Errorf("no line could be read: %s:%d: %s", first.File, first.Line, first.Error)
	}
	return err
}

func (r *Report) printRulesets(w io.Writer) {
	if r.Requests == 0 {
		fmt.Fprintln(w, "No requests.")
		return
	}
	fmt.Fprintf(w, "%s from %s to %s, through the handler %q\n", plural(r.Requests, "request"), clock(r.From), clock(r.To), r.Handler)
	fmt.Fprintln(w, "\nRULESET\tDECISION\tREQUESTS\tSHARE")
	for _, s := range r.Rulesets {
		share := 100 * float64(s.Requests) / float64(r.Requests)
		fmt.Fprintf(w, "%s\t%s\t%d\t%.1f%%\n", report.Text(s.Ruleset), report.Text(s.Decision), s.Requests, share)
	}
	if r.top == 0 {
		return
	}
	for _, s := range r.Rulesets {
		fmt.Fprintf(w, "\n%s: %s\n", report.Text(s.Ruleset), report.Text(s.Decision))
		for _, c := range s.Agents {
			fmt.Fprintf(w, "  agent\t%d\t%s\n", c.Requests, report.Text(cmp.Or(c.Name, "(none)")))
		}
		for _, c := range s.Networks {
			fmt.Fprintf(w, "  network\t%d\t%s\n", c.Requests, c.Name)
		}
		if s.Approximate {
			fmt.Fprintln(w, "  There were too many to count them all, so these counts may be low.")
		}
	}
}

func (r *Report) printBans(w io.Writer) {
	if len(r.Bans) == 0 {
		fmt.Fprintln(w, "\nNobody would be banned.")
		return
	}
	const most = 1000
	fmt.Fprintf(w, "\n%s would be banned:\nNETWORK\tFROM\tUNTIL\tTIMES\tREASON\tPATH\tAGENT\n", plural(len(r.Bans), "network"))
	for _, b := range r.Bans[:min(len(r.Bans), most)] {
		fmt.Fprintf(w, "%s\t%s\t%s\t%d\t%s\t%s\t%s\n", b.Network, clock(b.Since), clock(b.Until), b.Times,
			report.Text(b.Reason), report.Text(b.Path), report.Text(b.Agent))
	}
	if len(r.Bans) > most {
		fmt.Fprintf(w, "and %d more, which --json lists\n", len(r.Bans)-most)
	}
}

func (r *Report) printRemarks(w io.Writer) {
	if r.Unreadable > 0 {
		fmt.Fprintf(w, "\n%s could not be read:\n", plural(r.Unreadable, "line"))
	}
	for _, p := range r.Problems {
		fmt.Fprintf(w, "  %s:%d: %s\n", report.Text(p.File), p.Line, p.Error)
	}
	if more := r.Unreadable - len(r.Problems); more > 0 {
		fmt.Fprintf(w, "  and %d more\n", more)
	}
	if len(r.Notes) > 0 {
		fmt.Fprintln(w)
	}
	for _, note := range r.Notes {
		fmt.Fprintln(w, note)
	}
}
