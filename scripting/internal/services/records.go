package services

import (
	"encoding/json"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/internal/format/tree"
)

// Record returns a part of an address's record in an mmdb file, or nil.
func Record(db *classify.Database, address string, path ...any) *tree.Value {
	field := db.Field(classify.ParseAddr(address), path...)
	if text, ok := field.(string); ok {
		return &tree.Value{Kind: tree.String, Str: text}
	}
	data, err := json.Marshal(field)
	if err != nil || field == nil {
		return nil
	}
	record, _ := serde.Parse(serde.JSON, "record", string(data))
	return record
}
