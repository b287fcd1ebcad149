package services

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/tree"
)

// ASNDatabase returns an mmdb file, with a warning if it holds no AS numbers.
func (s *Services) ASNDatabase(path string) (*classify.Database, error) {
	db, err := s.Database(path)
	if err == nil {
		s.warnOfKind(path, db.CheckASNs(), "country")
	}
	return db, err
}

// CountryDatabase returns an mmdb file, with a warning if it holds no countries.
func (s *Services) CountryDatabase(path string) (*classify.Database, error) {
	db, err := s.Database(path)
	if err == nil {
		s.warnOfKind(path, db.CheckCountries(), "asn")
	}
	return db, err
}

// warnOfKind blames the settings that name the file, or else the script. A setting with otherKind in its name may be right to name it.
func (s *Services) warnOfKind(path string, fault error, otherKind string) {
	if fault == nil {
		return
	}
	cause := fmt.Sprintf("no address is found in %s: %v", path, fault)
	blamed := false
	for _, key := range keysOf(s.Config, path) {
		if !strings.Contains(key, otherKind) {
			s.WarnOnce(s.Blame(key, cause).Error())
			blamed = true
		}
	}
	if !blamed {
		s.WarnOnce(cmp.Or(s.Path, "the handler") + ": " + cause)
	}
}

// keysOf returns the dotted names of the settings whose value is text.
func keysOf(settings *tree.Value, text string) (keys []string) {
	for _, f := range settings.Fields {
		if f.Value.Kind == tree.String && f.Value.Str == text {
			keys = append(keys, f.Key)
		}
		for _, inner := range keysOf(f.Value, text) {
			keys = append(keys, f.Key+"."+inner)
		}
	}
	return keys
}
