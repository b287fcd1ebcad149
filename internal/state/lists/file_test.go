package lists

import (
	"bytes"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/iocained/iocained/internal/testenv"
)

var (
	since = time.UnixMilli(1_790_000_000_000)
	// fixture is in testdata/version-1.db, beside an entry that has expired.
	fixture = []Entry{
		{List: "allow", Key: "2001:db8::/32", Reason: "the office", Since: since},
		{List: "logins", Key: "192.0.2.1", Since: since, Until: since.AddDate(0, 0, 36500)},
		{List: "logins", Key: "ada lovelace", Reason: "café", Since: since},
	}
)

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, slog.New(slog.DiscardHandler))
	testenv.Must(t, err)
	t.Cleanup(s.Close)
	return s
}

func wantEntries(t *testing.T, s *Store, want []Entry) {
	t.Helper()
	var got []Entry
	for _, name := range s.Names() {
		got = slices.AppendSeq(got, s.Entries(name))
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func fixtureBytes(t *testing.T) []byte {
	data, err := os.ReadFile("testdata/version-1.db")
	testenv.Must(t, err)
	return data
}

func TestVersion1IsRead(t *testing.T) {
	wantEntries(t, open(t, testenv.Dir(t, map[string]string{"lists.db": string(fixtureBytes(t))})), fixture)
}

func TestDamagedFileIsSetAsideAndTheRestKept(t *testing.T) {
	dir := testenv.Dir(t, map[string]string{"lists.db": string(bytes.ReplaceAll(fixtureBytes(t), []byte("office"), []byte("offiCe")))})
	s := open(t, dir)
	testenv.Must(t, s.Sync())
	s.Close()
	wantEntries(t, open(t, dir), fixture[1:])
	if kept, _ := filepath.Glob(filepath.Join(dir, "lists.db.damaged-*")); len(kept) != 1 {
		t.Errorf("set aside: %v", kept)
	}
}

func TestAScriptsChangeIsOnDiskWithinASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		s := open(t, dir)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go func() { _ = s.Run(ctx) }() // It finds the store closed.
		synctest.Wait()
		testenv.Must(t, s.Apply(fixture[0], false))
		time.Sleep(time.Second)
		s.Close()
		wantEntries(t, open(t, dir), fixture[:1])
	})
}
