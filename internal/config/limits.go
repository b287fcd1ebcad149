package config

import (
	"fmt"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/iocained/iocained/internal/format/setting"
	"github.com/iocained/iocained/internal/format/tree"
)

func limitSettings(l *Limits) setting.Block {
	return setting.Block{
		"connections":  setting.Int(&l.Connections, 1, 1<<20),
		"header-size":  size(&l.HeaderSize, "", 4<<10, 16<<20),
		"body-size":    size(&l.BodySize, "", 1, 1<<30),
		"read-timeout": setting.Duration(&l.ReadTimeout, 100*time.Millisecond),
		"idle-timeout": setting.Duration(&l.IdleTimeout, 100*time.Millisecond),
		"script-wait":  setting.Duration(&l.ScriptWait, time.Millisecond),
	}
}

// size takes bytes as a number or with a unit, which per may follow.
func size(to *int, per string, least, most int64) setting.Setter {
	withUnit := setting.Parsed(to, func(s string) (int, error) {
		n, err := humanize.ParseBytes(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(s)), per))
		switch {
		// "2Mb/s" would be read as bytes, and "1,5 MB" as 15 of them.
		case err != nil || strings.Contains(s, ",") || strings.Contains(s, "b"+per) && s != strings.ToLower(s):
			return 0, fmt.Errorf(`%.60q is not a number of bytes: write one such as "512KiB%s" or "1.5MB%s"`, s, per, per)
		case n < uint64(least) || n > uint64(most):
			return 0, fmt.Errorf("%.60q is out of range: use %s to %s", s, humanize.IBytes(uint64(least)), humanize.IBytes(uint64(most)))
		}
		return int(n), nil
	})
	return func(f tree.Field) error {
		if f.Value.Kind == tree.Int {
			return setting.Int(to, least, most)(f)
		}
		return withUnit(f)
	}
}
