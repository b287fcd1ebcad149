package lua

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/tarpit"
)

func mazeArg(l *lua.LState) *tarpit.Maze { return arg[*tarpit.Maze](l, 1, "maze") }

func (s *state) openMaze(generator *lua.LTable) {
	mazes := s.newClass("Maze", functions{
		"link": func(l *lua.LState) int { return s.generated(l, mazeArg(l).AppendLink(s.scratch, rngArg(l, 2))) },
		"link_from": func(l *lua.LState) int {
			return s.generated(l, mazeArg(l).AppendLinkFrom(s.scratch, rngArg(l, 2), l.CheckString(3)))
		},
		"contains": func(l *lua.LState) int {
			return push(l, lua.LBool(mazeArg(l).ContainsURL(l.OptString(2, ""), l.OptString(3, ""))))
		},
		"is_image": func(l *lua.LState) int { return push(l, lua.LBool(mazeArg(l).IsImage(l.OptString(2, "")))) },
	})
	pages := s.newClass("Pages", functions{"generate": func(l *lua.LState) int {
		req := requestArg(l, 3)
		host, _ := req.Header("host")
		page, err := arg[*tarpit.Pages](l, 1, "pages").Append(s.scratch, rngArg(l, 2), host, req.Path())
		s.must(l, err)
		return s.generated(l, page)
	}})
	s.vm.SetFuncs(generator, functions{
		"Maze": func(l *lua.LState) int {
			o := optionsArg(l, 1, "words", "poison_ids", "separator", "free_words", "shapes", "avoid", "queries")
			free := rangeOption(o, "free_words", 1, 2)
			maze, err := s.api.Maze(s.wordsOption(o), tarpit.MazeOptions{
				PoisonIDs: appendStrings(l, nil, 1, o.get("poison_ids")),
				Separator: string(option(o, "separator", lua.LString("-"))),
				MinWords:  free.Min,
				MaxWords:  free.Max,
				Shapes:    appendStrings(l, nil, 1, o.get("shapes")),
				Avoid:     appendStrings(l, nil, 1, o.get("avoid")),
				Queries:   bool(option(o, "queries", lua.LFalse)),
			})
			return s.construct(l, mazes, maze, err)
		},
		"Pages": func(l *lua.LState) int {
			o := optionsArg(l, 1, "markov", "words", "maze", "title_words", "paragraphs", "paragraph_words",
				"links", "link_words", "template", "template_name", "minify")
			markov, maze := object[*tarpit.Markov](o, "markov", "a Markov chain"), object[*tarpit.Maze](o, "maze", "a maze")
			opts := services.PageOptions(func(name string, lo, hi int) tarpit.Range { return rangeOption(o, name, lo, hi) })
			opts.Template = textOption(o, "template")
			opts.TemplateName = string(option(o, "template_name", lua.LString("template")))
			opts.Minify = bool(option(o, "minify", lua.LTrue))
			generator, err := s.api.Pages(markov, s.wordsOption(o), maze, opts)
			return s.construct(l, pages, generator, err)
		},
	})
}

func (s *state) wordsOption(o options) *tarpit.WordList {
	if o.get("words") != lua.LNil {
		return object[*tarpit.WordList](o, "words", "a word list")
	}
	words, err := s.api.WordList(nil)
	s.must(o.l, err)
	return words
}

func rangeOption(o options, name string, lo, hi int) tarpit.Range {
	pair := option[*lua.LTable](o, name, nil)
	if pair == nil {
		return tarpit.Range{Min: lo, Max: hi}
	}
	least, ok1 := pair.RawGetInt(1).(lua.LNumber)
	most, ok2 := pair.RawGetInt(2).(lua.LNumber)
	if !ok1 || !ok2 {
		o.l.ArgError(o.n, name+" must be a pair of numbers: { least, most }")
	}
	return tarpit.Range{Min: int(least), Max: int(most)}
}
