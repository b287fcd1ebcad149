package mirror

import "testing"

func TestJournalOfAStuckMirrorStaysBounded(t *testing.T) {
	j := NewJournal[int](1)
	for i := range 100_000 {
		j.Note(i, true)
	}
	if j.Len() > 1<<16 || !j.Has(0) || !j.TakeInvalid() {
		t.Errorf("it holds %d changes, or does not ask to be written anew", j.Len())
	}
}
