package tarpit

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
)

const (
	// minTailWords leaves few of the values that a word can carry without a word.
	minTailWords = 2 << wordBits
	// ownShare is how many links in 16 take their shape from the URL that was asked for.
	ownShare = 4
	// maxTailFree is how many free words fit before a slug is one of version 1.
	maxTailFree = 2
)

// A place is the URL that was asked for, as far as links need it.
type place struct {
	folder  string // the first, with a slash at its end only; or empty
	own     shape  // of the rest of the path
	asked   shape  // of the query, if it has a field
	queries bool   // a link may carry its checksum in a query
	marked  bool   // a poison id, with the folder in it, stands in front of each link
}

// fillTailWords sorts the words by the bits that they carry in version 2.
func (m *Maze) fillTailWords() {
	for _, w := range m.words {
		w.end -= uint32(len(m.separator))
		word, _ := url.PathUnescape(string(m.spell(w))) // We escaped it.
		if classifyToken(word).kind == wordToken {
			m.tailWords = append(m.tailWords, w)
		}
	}
	rng := Rng{m.key.hash("more invented words")}
	for len(m.tailWords) < minTailWords {
		start := len(m.spellings)
		m.spellings = appendInvented(m.spellings, &rng)
		m.tailWords = append(m.tailWords, slugWord{m.key.hash(string(m.spellings[start:])), uint32(start), uint32(len(m.spellings))})
	}
	m.spellings = slices.Grow(m.spellings, shortBytes)
	for _, w := range m.tailWords {
		bucket := &m.tailBuckets[wordValue(w.hash)%(1<<wordBits)]
		*bucket = append(*bucket, w)
	}
}

// pickShapes gives each installation a mix of its own. The site's shapes, if known, are half of it.
func (m *Maze) pickShapes(own []shape) {
	rng := Rng{m.key.hash("shapes")}
	for i := range stockShapes {
		for range rng.below(4) {
			m.shapes = append(m.shapes, &stockShapes[i])
		}
	}
	m.shapes = append(m.shapes, &stockShapes[0]) // one at least needs no query
	stock := len(m.shapes)
	if len(own) == 0 {
		return
	}
	for i := range max(stock, len(own)) {
		m.shapes = append(m.shapes, &own[i%len(own)])
	}
}

// locate makes p the place of a raw path and query.
func (m *Maze) locate(p *place, path, query string) {
	*p = place{}
	path = strings.TrimPrefix(path, "/")
	name, rest, found := strings.Cut(path, "/")
	// A link at the root may end in a slash, and is no folder for that.
	if found && isPlain(name) && !m.holdsMark(name) && (rest != "" || !m.Contains(name)) && !m.avoids(path[:len(name)+1]) {
		p.folder, path = path[:len(name)+1], rest
	}
	p.own = shapeOf(path, "")
	if m.holdsMark(p.own.folders) {
		p.own.folders = ""
	}
	if query != "" && m.queries {
		p.asked = shapeOf(path, query)
	}
}

// mark returns one of the poison ids, ready to stand in front of p's links. The folder moves in
// front of it, unless the id names a folder itself: a proxy or robots.txt may rely on that.
func (m *Maze) mark(dst []byte, rng *Rng, p *place) []byte {
	if len(m.prefixes) == 0 {
		return dst
	}
	id := m.prefixes[rng.below(len(m.prefixes))]
	if !strings.Contains(id, "/") {
		dst = append(dst, p.folder...)
	}
	p.folder = ""
	p.marked = true
	p.queries = false
	return append(dst, id...)
}

// avoids reports whether a path, without its first slash, would pass unjudged.
func (m *Maze) avoids(path string) bool {
	return slices.ContainsFunc(m.avoid, func(entry string) bool {
		if entry[0] == '/' {
			return strings.HasPrefix(path, entry[1:])
		}
		return strings.Contains(path, entry)
	})
}

// AppendLinkFrom appends a link that suits the page at path, which is as the client sent it:
// a whole path under the same first folder, that needs no further escaping. It holds no poison id.
func (m *Maze) AppendLinkFrom(dst []byte, rng *Rng, path string) []byte {
	var p place
	m.locate(&p, path, "")
	dst, slash := m.appendPageLink(append(dst, '/'), rng, &p)
	if slash {
		dst = append(dst, '/')
	}
	return dst
}

// newLink returns a whole link to a page, and its part between the poison id and a last slash.
func (d *draft) newLink(m *Maze, rng *Rng) (href, path string) {
	text, slash := m.appendPageLink(append(append(d.text, '/'), d.poisonID...), rng, &d.place)
	end := len(text) - len(d.text)
	if slash {
		text = append(text, '/')
	}
	href = d.keep(text)
	return href, href[1+len(d.poisonID) : end]
}

// appendPageLink appends a link with no slash at either end, and reports whether one would suit its end.
func (m *Maze) appendPageLink(dst []byte, rng *Rng, p *place) (_ []byte, slash bool) {
	pick := rng.below(16)
	s := &p.own
	switch {
	case pick < 2 && p.asked.field != "" && m.canAsk(p, &p.asked):
		s = &p.asked
	case pick >= ownShare:
		s = m.shapes[rng.below(len(m.shapes))]
		for s.field != "" && !m.canAsk(p, s) {
			s = m.shapes[rng.below(len(m.shapes))]
		}
	}
	extension := s.extension
	if extension != "" && m.avoids(extension) {
		extension = ""
	}
	return m.appendShaped(dst, rng, p, s, extension), s.slash
}

// canAsk reports whether a link of shape s would be known by its query.
func (m *Maze) canAsk(p *place, s *shape) bool {
	if !p.queries || !m.plainSeparator() {
		return false
	}
	var buf [3 * maxFolderBytes]byte
	return m.checkPath(borrowString(append(append(buf[:0], p.folder...), s.file...))) == noRoom
}

// appendFileLink appends a link that ends in extension, such as ".css", with no slash at its start.
func (m *Maze) appendFileLink(dst []byte, rng *Rng, p *place, extension string) []byte {
	shapes := fileShapes
	if extension == imageExtension || extension == ".png" {
		shapes = imageShapes
	}
	return m.appendShaped(dst, rng, p, &shapes[rng.below(len(shapes))], extension)
}

// plainSeparator reports whether no word can be taken for an extension.
func (m *Maze) plainSeparator() bool { return !strings.HasSuffix(m.separator, ".") }

func (m *Maze) appendShaped(dst []byte, rng *Rng, p *place, model *shape, extension string) []byte {
	start := len(dst)
	dst = append(dst, p.folder...)
	folders := model.folders
	if model != &p.own {
		folders = strings.TrimPrefix(folders, p.folder)
	}
	dst = append(dst, folders...)

	free := m.free.pick(rng)
	if model.field == "" && (free > maxTailFree || !m.plainSeparator()) {
		dst = m.appendSlug(dst, rng, free)
	} else {
		if model.field != "" {
			dst = append(append(append(append(dst, model.file...), '?'), model.field...), '=')
		}
		s := *model
		s.grow(rng, min(free, maxTailFree))
		first := s.share()
		for done := false; !done; {
			done = m.sign(&s, first, rng)
		}
		dst = m.appendSlots(dst, rng, &s)
	}
	if !p.marked && m.avoids(borrowString(dst[start:])) {
		dst = m.AppendLink(append(dst[:start], p.folder...), rng)
	}
	return append(dst, extension...)
}

// sign gives every slot a value. It fails if no word has the bits that are called for.
func (m *Maze) sign(s *shape, first int, rng *Rng) bool {
	var sum checksum
	for i := range s.count {
		t := &s.slots[i]
		if i < first {
			t.bits = 0
		}
		if t.kind != wordToken || t.bits == 0 {
			m.draw(t, i, rng)
		}
		if i == first {
			sum = m.tailKey.seed(&t.token)
		}
		if t.kind == wordToken && t.bits > 0 {
			bucket := m.tailBuckets[sum.next(wordBits)]
			if len(bucket) == 0 {
				return false
			}
			t.word = bucket[rng.below(len(bucket))]
			t.value = wordValue(t.word.hash)
		} else {
			t.value = t.value>>t.bits<<t.bits | sum.next(t.bits)
		}
		if t.kind == hexToken && !hasHexLetter(t.value, t.size) {
			return false // it would be read as a number
		}
		sum = sum.add(t.value)
	}
	return true
}

// draw gives the slot at index i a random value.
func (m *Maze) draw(t *slot, i int, rng *Rng) {
	switch t.kind {
	case wordToken:
		t.word = m.tailWords[rng.below(len(m.tailWords))]
		t.value = wordValue(t.word.hash)
	case shortToken:
		part := [...]Range{{2008, 2024}, {1, 12}, {1, 28}}[i]
		t.value = uint64(part.pick(rng))
	case numberToken:
		least := uint64(1)
		for range t.size - 1 {
			least *= 10
		}
		// The margin keeps the number of digits, whatever the low bits become.
		margin := uint64(1) << t.bits
		t.value = least + margin + rng.Uint64()%(9*least-2*margin)
	case hexToken:
		t.value = rng.Uint64() >> (64 - 4*min(t.size, 16))
	}
}

func hasHexLetter(value uint64, digits int) bool {
	for range min(digits, 16) {
		if value&15 > 9 {
			return true
		}
		value >>= 4
	}
	return false
}

func (m *Maze) appendSlots(dst []byte, rng *Rng, s *shape) []byte {
	for i := range s.count {
		t := &s.slots[i]
		switch t.kind {
		case wordToken:
			at := len(dst)
			dst = m.spell(t.word).appendTo(dst)
			if t.capital && dst[at] >= 'a' {
				dst[at] -= 'a' - 'A'
			}
		case shortToken, numberToken:
			if t.value < 10 {
				dst = append(dst, '0')
			}
			dst = strconv.AppendUint(dst, t.value, 10)
		case hexToken:
			if s.uuid {
				dst = appendUUIDStart(dst, rng)
			}
			for left := t.size - 16; left > 0; left -= 16 {
				dst = appendHex(dst, rng.Uint64(), min(left, 16))
			}
			dst = appendHex(dst, t.value, min(t.size, 16))
		}
		switch {
		case i == s.count-1:
		case t.folder:
			dst = append(dst, '/')
		case i < s.dated:
			dst = append(dst, '-')
		case m.separator != "-":
			dst = append(dst, m.separator...)
		default:
			dst = append(dst, s.separator)
		}
	}
	return dst
}

func appendHex(dst []byte, value uint64, digits int) []byte {
	for i := digits - 1; i >= 0; i-- {
		dst = append(dst, "0123456789abcdef"[value>>(4*i)&15])
	}
	return dst
}

// appendUUIDStart appends the first four groups of a random UUID.
func appendUUIDStart(dst []byte, rng *Rng) []byte {
	a, b := rng.Uint64(), rng.Uint64()
	dst = append(appendHex(dst, a, 8), '-')
	dst = append(appendHex(dst, a>>32, 4), '-', '4')
	dst = append(appendHex(dst, a>>48, 3), '-')
	return append(appendHex(dst, b&0x3fff|0x8000, 4), '-')
}
