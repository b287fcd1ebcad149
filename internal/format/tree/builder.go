package tree

// A Builder is a map while it is being read. The zero value is empty.
type Builder struct {
	fields []Field
	index  map[string]int
	later  map[int][]*Value // maps still to be merged over fields[i]
}

// Get returns what was put under key, or nil. Of several maps it is the first.
func (b *Builder) Get(key string) *Value {
	if i, ok := b.index[key]; ok {
		return b.fields[i].Value
	}
	return nil
}

// Put sets key, whose place is pos, or merges v over what key holds.
func (b *Builder) Put(key string, pos Pos, v *Value) {
	switch i, ok := b.index[key]; {
	case !ok:
		if b.index == nil {
			b.index = map[string]int{}
		}
		b.index[key] = len(b.fields)
		b.fields = append(b.fields, Field{Key: key, Pos: pos, Value: v})
	case v.Kind == Map && b.fields[i].Value.Kind == Map:
		if b.later == nil {
			b.later = map[int][]*Value{}
		}
		b.later[i] = append(b.later[i], v)
	default:
		delete(b.later, i)
		b.fields[i] = Field{Key: key, Pos: pos, Value: v}
	}
}

// Value finishes the map. The maps under one key are merged together, since
// merging them one by one would take quadratic time.
func (b *Builder) Value(pos Pos) *Value {
	for i, later := range b.later {
		var inner Builder
		for _, m := range append([]*Value{b.fields[i].Value}, later...) {
			for _, f := range m.Fields {
				inner.Put(f.Key, f.Pos, f.Value)
			}
		}
		b.fields[i].Value = inner.Value(b.fields[i].Pos)
	}
	return &Value{Kind: Map, Pos: pos, Fields: b.fields}
}
