package services

import (
	"testing"

	"github.com/iocained/iocained/internal/state/memo"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/tarpit"
)

func TestBuiltInTextFollowsTheMazeKey(t *testing.T) {
	text := func(key string, cache *memo.Cache) string {
		s := Services{Environment: new(scripting.Environment)}
		s.MazeKey = []byte(key)
		s.Shared = cache
		markov, err := s.Markov(nil)
		if err != nil {
			t.Fatal(err)
		}
		return string(markov.Append(nil, new(tarpit.Rng), 50))
	}
	cache := new(memo.Cache)
	first := text("one", cache)
	if text("one", new(memo.Cache)) != first {
		t.Error("hosts with one key write different text")
	}
	if text("two", cache.Successor()) == first {
		t.Error("a new key left the text as it was")
	}
}
