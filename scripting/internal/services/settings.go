package services

import (
	"fmt"
	"strings"

	"github.com/iocained/iocained/internal/format/setting"
	"github.com/iocained/iocained/internal/format/tree"
)

// A SettingsError blames the configuration and not the script that found the
// fault, so it is shown without the script's file and line.
type SettingsError struct{ Err error }

func (e SettingsError) Error() string { return e.Err.Error() }

// Settings lays the handler's configuration over its defaults, as setting.Overlay does.
func (s *Services) Settings(defaults *tree.Value, others ...string) (*tree.Value, error) {
	merged, err := setting.Overlay(defaults, s.Config, "the handler", others...)
	if err != nil {
		return nil, SettingsError{err}
	}
	return merged, nil
}

// Blame says that a setting, named by its dotted path, has a fault. The place
// is that of the setting, or of the nearest block around it that was written.
func (s *Services) Blame(key, cause string) error {
	value := s.Config
	for part := range strings.SplitSeq(key, ".") {
		inner := value.Get(part)
		if inner == nil {
			break
		}
		value = inner
	}
	if value == s.Config {
		return SettingsError{fmt.Errorf("%s: %s", key, cause)}
	}
	return SettingsError{tree.Errorf(value.Pos, "%s: %s", key, cause)}
}
