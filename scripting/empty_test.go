package scripting_test

import (
	"net/netip"
	"testing"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/builtin"
	"github.com/iocained/iocained/scripting/lua"
	"github.com/iocained/iocained/scripting/roto"
)

// Another module can fill no field whose type is internal.
func TestEveryLanguageLoadsInAnEnvironmentWithOnlyAPath(t *testing.T) {
	for path, load := range map[string]func(*scripting.Environment) (scripting.Handler, error){
		"":                     builtin.Load,
		"testdata/policy/lua":  lua.Load,
		"testdata/policy/roto": roto.Load,
	} {
		h, err := load(&scripting.Environment{Path: path})
		if err != nil {
			t.Fatalf("%q: %v", path, err)
		}
		headers := []classify.Header{{Name: "Host", Value: "example.org"}, {Name: "User-Agent", Value: "GPTBot/1.2"}}
		_, response, err := h.Answer(classify.NewRequest("GET", "/", headers, netip.MustParseAddr("192.0.2.1"), nil))
		if err != nil || response.Status() >= 500 {
			t.Errorf("%q: status %d, %v", path, response.Status(), err)
		}
	}
	if _, err := lua.LoadWforce(new(scripting.Environment)); err != nil {
		t.Error(err)
	}
}
