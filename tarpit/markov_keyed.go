package tarpit

import "github.com/iocained/iocained/tarpit/internal/prose"

// NewKeyedMarkov returns a writer of English that needs no corpus. key chooses its
// topics, words and phrasing, so the text of two keys has little in common.
func NewKeyedMarkov(key []byte) *Markov {
	var m Markov
	for _, topic := range prose.New(key) {
		m.topics = append(m.topics, &Markov{topic: topic})
	}
	return &m
}

// onOneTopic returns a writer whose texts belong together, as those of one page should.
func (m *Markov) onOneTopic(rng *Rng) *Markov {
	if m.topics == nil {
		return m
	}
	return m.topics[rng.below(len(m.topics))]
}
