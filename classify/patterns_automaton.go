package classify

import (
	"bytes"
	"slices"
)

// maxTableCells bounds the transition table, to 4 MiB.
const maxTableCells = 1 << 20

// An automaton finds words whatever their ASCII letter case (Aho-Corasick). A
// full transition table takes up to 1 KiB a byte of the words, so only the
// states nearest the root, where a search spends its time, have a row in it.
// The others take 17 bytes.
type automaton struct {
	class   [256]byte // bytes that no word has share class 0
	classes int
	table   []int32 // by state and class

	// A word may begin with bytes x and y only if opens[x] and follows[y] share a bit.
	opens, follows [256]uint64

	// By state. States are numbered breadth first, so siblings are neighbours.
	label    []byte  // the class that leads here
	children []int32 // the first child; the next state's is past the last
	fallback []int32 // the longest proper suffix that is a state
	found    []int32 // the longest suffix that is a word, or 0
	word     []int32 // the index of the word that ends here, if one does
}

// newAutomaton leaves out empty words. A word that is given twice is reported under
// only one of its indexes.
func newAutomaton(words []string) *automaton {
	a := &automaton{classes: 1}
	type entry struct {
		text  []byte
		index int32
	}
	var entries []entry
	for i, word := range words {
		text := appendLower(nil, word)
		a.noteStart(text)
		for j, c := range text {
			if a.class[c] == 0 {
				a.class[c] = byte(a.classes)
				a.classes++
			}
			text[j] = a.class[c]
		}
		if word != "" {
			entries = append(entries, entry{text, int32(i)})
		}
	}
	for c := range a.class {
		a.class[c] = a.class[lower[c]]
		a.opens[c] = a.opens[lower[c]]
		a.follows[c] = a.follows[lower[c]]
	}
	slices.SortFunc(entries, func(x, y entry) int { return bytes.Compare(x.text, y.text) })

	// A state stands for the run of entries that begin with its text.
	type run struct{ from, to, depth int32 }
	queue := []run{{0, int32(len(entries)), 0}}
	a.label = []byte{0}
	for len(queue) > 0 {
		state := int32(len(a.found))
		r := queue[0]
		queue = queue[1:]
		var found, word int32
		for ; r.from < r.to && len(entries[r.from].text) == int(r.depth); r.from++ {
			found, word = state, entries[r.from].index
		}
		a.found = append(a.found, found)
		a.word = append(a.word, word)
		a.children = append(a.children, int32(len(a.label)))
		for r.from < r.to {
			class := entries[r.from].text[r.depth]
			to := r.from
			for to < r.to && entries[to].text[r.depth] == class {
				to++
			}
			a.label = append(a.label, class)
			queue = append(queue, run{r.from, to, r.depth + 1})
			r.from = to
		}
	}
	a.children = append(a.children, int32(len(a.label)))
	a.link()
	return a
}

func (a *automaton) noteStart(word []byte) {
	if len(word) == 0 {
		return
	}
	bit := uint64(1) << (word[0] % 64)
	a.opens[word[0]] = bit
	for c := range a.follows {
		if len(word) == 1 || c == int(word[1]) {
			a.follows[c] |= bit
		}
	}
}

// link fills in the fallbacks and the table. Each needs only those of earlier states.
func (a *automaton) link() {
	rows := min(len(a.label), maxTableCells/a.classes)
	a.table = make([]int32, rows*a.classes)
	a.fallback = make([]int32, len(a.label))
	for state, fallback := range a.fallback {
		if a.found[state] == 0 {
			a.found[state] = a.found[fallback]
		}
		if state < rows {
			copy(a.table[state*a.classes:][:a.classes], a.table[int(fallback)*a.classes:])
		}
		for child := a.children[state]; child < a.children[state+1]; child++ {
			if state > 0 {
				a.fallback[child] = a.next(fallback, a.label[child])
			}
			if state < rows {
				a.table[state*a.classes+int(a.label[child])] = child
			}
		}
	}
}

func (a *automaton) next(state int32, class byte) int32 {
	for int(state)*a.classes >= len(a.table) {
		first := a.children[state]
		if i := bytes.IndexByte(a.label[first:a.children[state+1]], class); i >= 0 {
			return first + int32(i)
		}
		state = a.fallback[state]
	}
	return a.table[int(state)*a.classes+int(class)]
}

// advance reads s until a word ends. It returns the state there and the number
// of bytes read, or -1 if no word does.
func (a *automaton) advance(state int32, s string) (int32, int) {
	for i := 0; i < len(s); i++ {
		if state == 0 {
			// Skip the bytes at which no word can begin. No lookup here depends on the one
			// before, so this is several times faster than stepping through the table.
			for i+1 < len(s) && a.opens[s[i]]&a.follows[s[i+1]] == 0 {
				i++
			}
		}
		class := a.class[s[i]]
		if cell := int(state)*a.classes + int(class); cell < len(a.table) {
			state = a.table[cell]
		} else {
			state = a.next(state, class)
		}
		if a.found[state] != 0 {
			return state, i + 1
		}
	}
	return state, -1
}

// mark adds the index of each word in s to seen.
func (a *automaton) mark(s string, seen bitset) {
	for state, n := a.advance(0, s); n >= 0; state, n = a.advance(state, s) {
		s = s[n:]
		// Stop at a word that was seen before: its suffixes were marked then.
		for at := a.found[state]; at != 0 && !seen.has(a.word[at]); at = a.found[a.fallback[at]] {
			seen.add(a.word[at])
		}
	}
}

type bitset []uint64

func (b bitset) has(i int32) bool { return b[i/64]>>(i%64)&1 != 0 }
func (b bitset) add(i int32)      { b[i/64] |= 1 << (i % 64) }
