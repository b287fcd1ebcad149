package roto

import (
	"encoding/base64"
	"math"

	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
	"github.com/iocained/iocained/tarpit"
)

type (
	rngSource struct{}
	qrCode    string
)

func scratch(t *vm.Thread) []byte { return stateOf(t).scratch }

// generated returns what was appended to the scratch buffer, and keeps the buffer.
func generated(t *vm.Thread, out []byte) string {
	t.ChargeString(len(out))
	if cap(out) <= services.MaxScratch {
		stateOf(t).scratch = out[:0]
	}
	return string(out)
}

func wordCount(t *vm.Thread, words uint64) int {
	if words > services.MaxWords {
		t.Failf("%d words are past the limit of %d", words, services.MaxWords)
	}
	return int(words)
}

// addTrained defines a generator that learns from files, or from the built-in corpus.
func addTrained[G any](l library, name, cast string, train func([]string) (G, error)) {
	shared[G](l, name, cast)
	l.Add(name+".new", vm.Fn1(func(t *vm.Thread, paths *stringList) vm.Maybe[G] {
		generator, err := train(texts(t, paths))
		return costly(t, generator, err)
	}))
	l.Add(name+".default", vm.Fn0(func(t *vm.Thread) G {
		generator, err := train(nil)
		t.Must(err)
		return costly(t, generator, nil).Value
	}))
}

func (l library) addGenerators() {
	local[*tarpit.Rng](l, "Rng")
	local[rngSource](l, "RngSource")
	vm.Const(l.Library, "rng", rngSource{})
	l.Add("RngSource.from_seed", vm.Pure2(func(_ rngSource, seed string) *tarpit.Rng { return new(l.api.SeedRng(seed)) }))
	l.Add("RngSource.from_request", vm.Fn3(func(_ *vm.Thread, _ rngSource, r *request, group string) *tarpit.Rng {
		return new(l.api.RequestRng(r, group))
	}))
	l.Add("Rng.in_range", vm.Fn3(func(t *vm.Thread, rng *tarpit.Rng, least, most uint64) uint64 {
		if least > most {
			t.Failf("the range from %d to %d is empty", least, most)
		}
		// Moving the range into that of int keeps all 64 bits.
		return least + uint64(rng.InRange(math.MinInt, math.MinInt+int(most-least))-math.MinInt)
	}))
	l.Add("StringList.choose", vm.Pure2(choose))

	addTrained(l, "MarkovChain", "markov_chain", l.api.Markov)
	l.Add("MarkovChain.generate", vm.Fn3(func(t *vm.Thread, m *tarpit.Markov, rng *tarpit.Rng, words uint64) string {
		return generated(t, m.Append(scratch(t), rng, wordCount(t, words)))
	}))
	addTrained(l, "WordList", "wordlist", l.api.WordList)
	l.Add("WordList.generate", vm.Fn4(func(t *vm.Thread, w *tarpit.WordList, rng *tarpit.Rng, words uint64, separator string) string {
		if len(separator) > services.MaxSeparator {
			t.Failf("the separator is past the limit of %d bytes", services.MaxSeparator)
		}
		return generated(t, w.Append(scratch(t), rng, wordCount(t, words), separator))
	}))
}

func (l library) addImages() {
	addBytes[qrCode](l, "QRCode", "qr_code")
	for format, draw := range map[string]func(string, int) ([]byte, error){"png": tarpit.QRPNG, "svg": tarpit.QRSVG} {
		l.Add("QRCode.generate_"+format, vm.Fn2(func(t *vm.Thread, content string, size uint64) vm.Maybe[qrCode] {
			image, err := draw(content, int(min(size, math.MaxInt32)))
			return vm.Try(qrCode(t.Text(string(image))), err)
		}))
	}
	l.Add("QRCode.as_string", vm.Pure1(func(q qrCode) string { return string(q) }))
	l.Add("QRCode.as_binary", vm.Pure1(func(q qrCode) binary { return binary(q) }))
	l.Add("QRCode.as_base64", vm.Fn1(func(t *vm.Thread, q qrCode) string { return t.Text(base64.StdEncoding.EncodeToString([]byte(q))) }))

	shared[services.JPEGs](l, "FakeJpeg", "fakejpeg")
	l.Add("FakeJpeg.new", vm.Fn1(func(t *vm.Thread, path string) vm.Maybe[services.JPEGs] {
		jpegs, err := l.api.JPEGs(path)
		return costly(t, jpegs, err)
	}))
	generate := func(t *vm.Thread, jpegs services.JPEGs, rng *tarpit.Rng, comment string) vm.Maybe[binary] {
		return vm.If(binary(generated(t, jpegs.Append(scratch(t), rng, comment))), true)
	}
	l.Add("FakeJpeg.generate", vm.Fn3(generate))
	l.Add("FakeJpeg.generate", vm.Fn2(func(t *vm.Thread, jpegs services.JPEGs, comment string) vm.Maybe[binary] {
		s := stateOf(t)
		s.jpegs++
		return generate(t, jpegs, l.api.ImageRng(s.request, s.jpegs), comment)
	}))
}

func (l library) addMaze() {
	shared[*tarpit.Maze](l, "Maze", "maze")
	l.Add("Maze.new", vm.Fn2(func(t *vm.Thread, words *tarpit.WordList, given *hashMap) vm.Maybe[*tarpit.Maze] {
		o := optionsOf(t, given, "poison_ids", "separator", "free_words", "shapes", "avoid")
		free := o.pair("free_words", 1, 2)
		maze, err := l.api.Maze(words, tarpit.MazeOptions{
			PoisonIDs: o.texts("poison_ids"), Separator: o.text("separator", "-"), MinWords: free.Min, MaxWords: free.Max,
			Shapes: o.texts("shapes"), Avoid: o.texts("avoid"),
		})
		return costly(t, maze, err)
	}))
	l.Add("Maze.link", vm.Fn2(func(t *vm.Thread, m *tarpit.Maze, rng *tarpit.Rng) string {
		return generated(t, m.AppendLink(scratch(t), rng))
	}))
	l.Add("Maze.link_from", vm.Fn3(func(t *vm.Thread, m *tarpit.Maze, rng *tarpit.Rng, path string) string {
		return generated(t, m.AppendLinkFrom(scratch(t), rng, path))
	}))
	l.Add("Maze.contains", vm.Pure2((*tarpit.Maze).Contains))
	l.Add("Maze.is_image", vm.Pure2((*tarpit.Maze).IsImage))

	shared[*tarpit.Pages](l, "Pages", "pages")
	newPages := func(t *vm.Thread, markov *tarpit.Markov, words *tarpit.WordList, maze *tarpit.Maze, given *hashMap) vm.Maybe[*tarpit.Pages] {
		o := optionsOf(t, given, "title_words", "paragraphs", "paragraph_words", "links", "link_words", "template", "template_name", "minify")
		opts := services.PageOptions(o.pair)
		opts.Template = o.text("template", "")
		opts.TemplateName = o.text("template_name", "template")
		opts.Minify = o.flag("minify", true)
		pages, err := l.api.Pages(markov, words, maze, opts)
		return costly(t, pages, err)
	}
	l.Add("Pages.new", vm.Fn4(newPages))
	l.Add("Pages.generate", vm.Fn3(func(t *vm.Thread, pages *tarpit.Pages, rng *tarpit.Rng, r *request) string {
		page, err := pages.Append(scratch(t), rng, orEmpty(r.Header("host")), r.Path())
		t.Must(err)
		return generated(t, page)
	}))
}
