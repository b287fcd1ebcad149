package serde

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/iocained/iocained/internal/format/tree"
)

func (r *reader) json() (*tree.Value, error) {
	// Only a check of the whole text gives a true offset, and sees what follows the value.
	if data := []byte(r.text); !json.Valid(data) {
		return nil, r.jsonError(json.Unmarshal(data, new(json.RawMessage)))
	}
	dec := json.NewDecoder(strings.NewReader(r.text))
	dec.UseNumber()
	return r.jsonValue(dec, 0)
}

func (r *reader) jsonError(err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return r.invalid(tree.Pos{File: r.name}, err)
	}
	at := max(int(syntax.Offset)-1, 0)
	switch next := r.text[at]; {
	case strings.Contains(err.Error(), "unexpected end"):
		at = len(strings.TrimRight(r.text, jsonSpace))
		err = errors.New("it ends too early: it is cut off, or a bracket is missing")
	case strings.Contains(err.Error(), "max depth"):
		return tree.Errorf(r.pos(at), "%w", errTooDeep)
	case next == '/' || next == '#':
		err = fmt.Errorf("%w: JSON has no comments", err)
	case (next == '}' || next == ']') && strings.HasSuffix(strings.TrimRight(r.text[:at], jsonSpace), ","):
		err = errors.New("remove the comma before this bracket")
	}
	return r.invalid(r.pos(at), err)
}

const jsonSpace = " \t\r\n"

func (r *reader) jsonToken(dec *json.Decoder) (json.Token, tree.Pos, error) {
	rest := strings.TrimLeft(r.text[dec.InputOffset():], jsonSpace+",:")
	token, err := dec.Token()
	return token, r.pos(len(r.text) - len(rest)), err
}

func (r *reader) jsonValue(dec *json.Decoder, depth int) (*tree.Value, error) {
	token, pos, err := r.jsonToken(dec)
	if err != nil {
		return nil, err
	}
	if err := r.admit(pos, depth); err != nil {
		return nil, err
	}
	switch token := token.(type) {
	case bool:
		return &tree.Value{Kind: tree.Bool, Pos: pos, Bool: token}, nil
	case string:
		return &tree.Value{Kind: tree.String, Pos: pos, Str: token}, nil
	case json.Number:
		return number(pos, string(token))
	case json.Delim:
		if token == '[' {
			return r.jsonList(dec, pos, depth+1)
		}
		return r.jsonMap(dec, pos, depth+1)
	}
	return &tree.Value{Pos: pos}, nil
}

func (r *reader) jsonList(dec *json.Decoder, pos tree.Pos, depth int) (*tree.Value, error) {
	list := &tree.Value{Kind: tree.List, Pos: pos}
	for dec.More() {
		item, err := r.jsonValue(dec, depth)
		if err != nil {
			return nil, err
		}
		list.List = append(list.List, item)
	}
	_, err := dec.Token()
	return list, err
}

func (r *reader) jsonMap(dec *json.Decoder, pos tree.Pos, depth int) (*tree.Value, error) {
	var b tree.Builder
	for dec.More() {
		token, keyPos, err := r.jsonToken(dec)
		if err != nil {
			return nil, err
		}
		v, err := r.jsonValue(dec, depth)
		if err != nil {
			return nil, err
		}
		key, _ := token.(string)
		b.Put(key, keyPos, v)
	}
	_, err := dec.Token()
	return b.Value(pos), err
}

func (w *writer) json(v *tree.Value) {
	switch v.Kind {
	case tree.String:
		w.quote(v.Str)
	case tree.List:
		w.WriteByte('[')
		for i, item := range v.List {
			w.separate(i, ",")
			w.json(item)
		}
		w.WriteByte(']')
	case tree.Map:
		w.WriteByte('{')
		for i, f := range v.Fields {
			w.separate(i, ",")
			w.quote(f.Key)
			w.WriteByte(':')
			w.json(f.Value)
		}
		w.WriteByte('}')
	default:
		if !v.Finite() {
			w.fail(v, "JSON cannot hold the number %s", v.Text())
		}
		w.WriteString(v.Text())
	}
}
