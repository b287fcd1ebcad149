// Package learn reads an operator's own site, and writes what makes garbage look
// like it: a corpus, a word list, a template, JPEG shapes and their configuration.
package learn

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/iocained/iocained/tarpit"
)

const (
	maxFiles         = 200_000
	maxTotalBytes    = 2 << 30
	maxHTMLBytes     = 8 << 20
	maxMarkdownBytes = 1 << 20
	maxJPEGBytes     = 64 << 20
	maxJPEGs         = 1000
)

// Options say what to learn from, and where the result goes.
type Options struct {
	Dir, Out string
	// Layout is the HTML file, relative to Dir, that the template is made from.
	// Empty means a page with the site's commonest layout.
	Layout string
	// Force allows replacing files in Out.
	Force bool
	// Warn is told of each file that is skipped, of each limit that is reached, and of too little text.
	Warn func(error)
}

// A Result tells what was read and written.
type Result struct {
	HTML, Markdown, JPEGs int
	Drafts                int // pages left out because they are not public
	CorpusBytes, Words    int
	Layout                string // empty if there is no template
	TemplateBytes         int
	Config                string // the path of the configuration
}

// A site is what has been read so far.
type site struct {
	opts Options
	Result
	root         *os.Root
	files, bytes int
	corpus       corpus
	layouts      layouts
	urls         urlShapes
	jpegs        tarpit.JPEGTrainer
	pictures     int             // those that were asked for
	pictureBytes int             // in the template
	lostPictures map[string]bool // those that were warned of
}

// Run learns a site. It writes nothing unless it finds some prose or a JPEG.
func Run(opts Options) (*Result, error) {
	root, err := os.OpenRoot(opts.Dir)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; name the folder that holds the site's files", opts.Dir, cause(err))
	}
	defer root.Close()
	s := &site{opts: opts, root: root, corpus: newCorpus(), layouts: newLayouts()}
	s.lostPictures = make(map[string]bool)
	if s.opts.Out, err = filepath.Abs(s.opts.Out); err != nil {
		return nil, err
	}
	if err := s.checkOut(); err != nil {
		return nil, err
	}
	if err := s.walk(); err != nil {
		return nil, err
	}
	if s.corpus.text.Len() == 0 && s.JPEGs == 0 {
		return nil, fmt.Errorf("%s: there is no prose in HTML or Markdown, and no JPEG: name the folder that holds the site's pages", s.opts.Dir)
	}
	s.warnOfLittleText()
	template, err := s.template()
	if err != nil {
		return nil, err
	}
	return &s.Result, s.write(template)
}

func (s *site) walk() error {
	out, _ := os.Stat(s.opts.Out)
	return fs.WalkDir(s.root.FS(), ".", func(name string, entry fs.DirEntry, err error) error {
		if s.files++; s.files > maxFiles || s.bytes > maxTotalBytes || s.corpus.full() {
			s.opts.Warn(fmt.Errorf("stopped at %q: the limits are %d files, %d GiB in all and %d MiB of prose",
				name, maxFiles, maxTotalBytes>>30, maxCorpusBytes>>20))
			return fs.SkipAll
		}
		switch {
		case err != nil:
		case entry.IsDir():
			if info, err := entry.Info(); private(name) || name != "." && err == nil && os.SameFile(info, out) {
				return fs.SkipDir
			}
		case !private(name):
			err = s.learn(name)
		}
		if errors.Is(err, errDraft) {
			s.Drafts++
		} else if err != nil {
			s.opts.Warn(fmt.Errorf("skipped %q: %w", name, cause(err)))
		}
		return nil
	})
}

// private reports whether a path is no part of the public site.
func private(name string) bool {
	for part := range strings.SplitSeq(strings.ToLower(name), "/") {
		if part != "." && strings.HasPrefix(part, ".") || part == "_drafts" || part == "drafts" || part == "node_modules" {
			return true
		}
	}
	return false
}

func (s *site) learn(name string) error {
	switch strings.ToLower(path.Ext(name)) {
	case ".html", ".htm", ".xhtml":
		page, err := s.readHTML(name)
		if err != nil {
			return err
		}
		s.HTML++
		s.corpus.add(page.content)
		s.urls.add(page)
		s.layouts.add(page)
	case ".md", ".markdown":
		doc, err := s.readMarkdown(name)
		if err != nil {
			return err
		}
		s.Markdown++
		s.corpus.add(doc)
	case ".jpg", ".jpeg":
		if s.JPEGs == maxJPEGs {
			return nil
		}
		data, err := s.read(name, maxJPEGBytes)
		if err == nil {
			err = s.jpegs.Add(data)
		}
		if err != nil {
			return err
		}
		if s.JPEGs++; s.JPEGs == maxJPEGs {
			s.opts.Warn(fmt.Errorf("read no JPEG after %q: the limit is %d", name, maxJPEGs))
		}
	}
	return nil
}

// read returns a file of the site. The root refuses links that lead out of it.
func (s *site) read(name string, limit int64) ([]byte, error) {
	info, err := s.root.Stat(name)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("not a regular file")
	case info.Size() > limit:
		return nil, fmt.Errorf("larger than the limit of %d MiB", limit>>20)
	}
	f, err := s.root.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	s.bytes += int(info.Size())
	return io.ReadAll(io.LimitReader(f, limit))
}

// cause strips the system call and the path from an error.
func cause(err error) error {
	if pe, ok := errors.AsType[*fs.PathError](err); ok {
		return pe.Err
	}
	return err
}
