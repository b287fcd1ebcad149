package learn

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/iocained/iocained/internal/format/kdl"
	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/state/atomicfile"
)

const (
	corpusFile   = "corpus.txt"
	wordsFile    = "words.txt"
	templateFile = "template.html"
	jpegsFile    = "jpegs.cbor"
	configFile   = "config.kdl"
)

func (s *site) checkOut() error {
	for _, name := range []string{configFile, corpusFile, wordsFile, templateFile, jpegsFile} {
		path := filepath.Join(s.opts.Out, name)
		switch info, err := os.Lstat(path); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return fmt.Errorf("%s: %w; name a folder to write to", s.opts.Out, cause(err))
		case !info.Mode().IsRegular():
			return fmt.Errorf("%s: not a regular file; name another folder to write to", path)
		case !s.opts.Force:
			return fmt.Errorf("%s exists: name another folder, or replace it with --force", path)
		}
	}
	return nil
}

// write saves the files that were learnt. The configuration comes last, since it names the others.
func (s *site) write(template string) error {
	out := s.opts.Out
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	words := s.corpus.wordList()
	s.CorpusBytes, s.Words, s.TemplateBytes = s.corpus.text.Len(), len(s.corpus.words), len(template)

	sources := &kdl.Node{Name: "sources", HasBlock: true}
	handler := &kdl.Node{Name: "declare-handler", Args: argument("default"), HasBlock: true, Children: []*kdl.Node{sources}}
	use := func(parent *kdl.Node, setting, name string) string {
		path := filepath.Join(out, name)
		parent.Children = append(parent.Children, &kdl.Node{Name: setting, Args: argument(path)})
		return path
	}
	var errs []error
	if s.CorpusBytes > 0 {
		errs = append(errs, save(use(sources, "training-corpus", corpusFile), s.corpus.text.String()))
	}
	if words != "" {
		errs = append(errs, save(use(sources, "wordlists", wordsFile), words))
	}
	if s.JPEGs > 0 {
		errs = append(errs, s.jpegs.Save(use(sources, "jpegs", jpegsFile)))
	}
	if template != "" {
		errs = append(errs, save(use(handler, "template-file", templateFile), template))
	}
	handler.Children = append(handler.Children, s.urls.settings()...)
	if err := errors.Join(errs...); err != nil {
		return err
	}
	s.Config = filepath.Join(out, configFile)
	return save(s.Config, kdl.Write([]*kdl.Node{handler}))
}

func argument(text string) []kdl.Value { return []kdl.Value{{Kind: tree.String, Text: text}} }

// save lets everyone read the file, since the daemon runs as another user.
func save(path, text string) error {
	if err := atomicfile.Write(path, []byte(text)); err != nil {
		return fmt.Errorf("%s: %w", path, cause(err))
	}
	return os.Chmod(path, 0o644)
}
