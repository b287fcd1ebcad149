package config

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/internal/format/setting"
	"github.com/iocained/iocained/internal/format/tree"
)

// dataFormats are the formats beside KDL, by extension.
var dataFormats = map[string]serde.Format{".json": serde.JSON, ".toml": serde.TOML, ".yaml": serde.YAML, ".yml": serde.YAML}

// fromData reads JSON, TOML or YAML, which are written in the tree's own shape.
// It returns nil if there is nothing to merge.
func (d *decoder) fromData(format serde.Format, file, text string, owners serverOwners) *tree.Value {
	root, err := serde.Parse(format, file, text)
	switch {
	case format == serde.YAML && errors.Is(err, serde.ErrEmpty):
		return nil // as in KDL and TOML, all may be commented out
	case err != nil:
		d.Add(err)
		return nil
	}
	if err := setting.Expect(root, tree.Map); err != nil {
		d.Errorf(root.Pos, "the file must hold settings by name: %w", err)
		return nil
	}
	if servers := root.Get("server"); servers != nil && servers.Kind == tree.Map {
		var b tree.Builder
		for _, f := range servers.Fields {
			d.Apply(func(f tree.Field) error { return d.putServer(&b, f, owners) }, f)
		}
		*servers = *b.Value(servers.Pos)
	}
	return root
}

// putServer files a server as fromKDL would. It may leave out its mode if its
// key says it, as in "main/prometheus", or if an earlier file has.
func (d *decoder) putServer(servers *tree.Builder, f tree.Field, owners serverOwners) error {
	if err := setting.Expect(f.Value, tree.Map); err != nil {
		return err
	}
	name, suffix, hasSuffix := strings.Cut(f.Key, "/")
	modes := slices.Sorted(maps.Values(serverModes))
	mode := owners[name]
	if hasSuffix {
		mode = suffix
	}
	if v := f.Value.Get("mode"); v != nil {
		if !d.Apply(setting.OneOf(&mode, modes...), tree.Field{Key: "mode", Value: v}) {
			return nil
		}
	}
	switch {
	case name == "", hasSuffix && (mode != suffix || !slices.Contains(modes, mode)):
		d.Errorf(f.Pos, `server %.80q needs a name, in which only its mode may follow a "/"`, f.Key)
	case mode == "":
		d.Errorf(f.Pos, "server %.80q needs a mode%s", f.Key, tree.Hint("", modes))
	default:
		servers.Put(owners.key(name, mode), f.Pos, withMode(f.Value, mode))
	}
	return nil
}

func withMode(server *tree.Value, mode string) *tree.Value {
	v := &tree.Value{Kind: tree.String, Pos: server.Pos, Str: mode}
	return tree.Merge(server, &tree.Value{Kind: tree.Map, Pos: server.Pos, Fields: []tree.Field{{Key: "mode", Pos: server.Pos, Value: v}}})
}
