package config

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/iocained/iocained/internal/format/tree"
)

var variable = regexp.MustCompile(`^\$\{([A-Za-z_][A-Za-z0-9_]*)(:-[^{}]*)?\}`)

// expand replaces ${NAME} and ${NAME:-default} in a string, and "$${" by "${".
// It does so once: what a variable holds is not searched.
func (d *decoder) expand(v *tree.Value) error {
	if v.Expanded || !strings.Contains(v.Str, "${") {
		return nil
	}
	var out strings.Builder
	for rest := v.Str; ; {
		at := strings.Index(rest, "${")
		if at < 0 {
			v.Str, v.Expanded = out.String()+rest, true
			return nil
		}
		if before, escaped := strings.CutSuffix(rest[:at], "$"); escaped {
			out.WriteString(before + "${")
			rest = rest[at+len("${"):]
			continue
		}
		value, length, err := lookUpVariable(rest[at:])
		if err != nil {
			return err
		}
		if d.expandedBytes += len(value); d.expandedBytes > maxFileSize {
			return fmt.Errorf("variables expand to more than the limit of %d MiB", maxFileSize>>20)
		}
		out.WriteString(rest[:at] + value)
		rest = rest[at+length:]
	}
}

// lookUpVariable returns the value of the reference that s begins with, and that reference's length.
func lookUpVariable(s string) (string, int, error) {
	m := variable.FindStringSubmatch(s)
	if m == nil {
		return "", 0, fmt.Errorf(`%.60q is no variable: write ${NAME} or ${NAME:-default}, or "$${" for a plain "${"`, s)
	}
	value, isSet := os.LookupEnv(m[1])
	if fallback, ok := strings.CutPrefix(m[2], ":-"); ok && value == "" {
		value = fallback
	} else if !isSet {
		return "", 0, fmt.Errorf("the environment variable %.80s is not set: set it, or write ${%.80[1]s:-default}", m[1])
	}
	return value, len(m[0]), nil
}
