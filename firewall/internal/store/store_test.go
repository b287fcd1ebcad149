package store

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	bolt "go.etcd.io/bbolt"

	"github.com/iocained/iocained/firewall/internal/ledger"
	"github.com/iocained/iocained/internal/state/boltfile"
	"github.com/iocained/iocained/internal/testenv"
)

var (
	since = time.UnixMilli(1_790_000_000_000)
	// fixture is the scope "web" of testdata/version-1.db. Its scope "login" has the first ban.
	fixture = []ledger.Ban{
		{Prefix: netip.MustParsePrefix("192.0.2.1/32"), Reason: "poisoned-url", Since: since, Until: since.Add(8 * time.Hour), Strikes: 1},
		{Prefix: netip.MustParsePrefix("198.51.100.0/24"), Since: since, Until: since.Add(1500 * time.Millisecond)},
		{Prefix: netip.MustParsePrefix("2001:db8::/64"), Reason: "café", Since: since, Until: since.AddDate(0, 0, 36500)},
	}
)

func load(dir, scope string) (bans []ledger.Ban, err error) {
	err = New(dir, scope).Load(func(b ledger.Ban) { bans = append(bans, b) })
	return bans, err
}

func wantStored(t *testing.T, dir, scope string, want []ledger.Ban) {
	t.Helper()
	got, err := load(dir, scope)
	testenv.Must(t, err)
	if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Prefix{})); diff != "" {
		t.Errorf("scope %s (-want +got):\n%s", scope, diff)
	}
}

func fixtureDir(t *testing.T) string {
	data, err := os.ReadFile("testdata/version-1.db")
	testenv.Must(t, err)
	return testenv.Dir(t, map[string]string{"bans.db": string(data)})
}

func TestVersion1IsReadAndOtherScopesAreKept(t *testing.T) {
	dir := fixtureDir(t)
	wantStored(t, dir, "web", fixture)
	s := New(dir, "web")
	testenv.Must(t, s.Load(func(ledger.Ban) {}))
	if s.Table != "iocaine" {
		t.Errorf("the table is %q", s.Table)
	}
	testenv.Must(t, s.Rewrite(func() error { return s.Save(Batch{Put: slices.Clone(fixture[1:])}) }))
	testenv.Must(t, s.Save(Batch{Delete: []netip.Prefix{fixture[1].Prefix}}))
	s.Close()
	wantStored(t, dir, "web", fixture[2:])
	wantStored(t, dir, "login", fixture[:1])
}

func TestNewerFormatIsRefusedAndLeftInPlace(t *testing.T) {
	dir := fixtureDir(t)
	db, err := bolt.Open(filepath.Join(dir, "bans.db"), 0o600, nil)
	testenv.Must(t, err)
	testenv.Must(t, db.Update(func(tx *bolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte("version"), []byte("2")) }))
	testenv.Must(t, db.Close())
	for range 2 {
		if _, err := load(dir, "web"); err == nil || !strings.Contains(err.Error(), "a newer version") {
			t.Errorf("got %v", err)
		}
	}
}

func TestDamageIsHarmlessOrSetAsideUnchanged(t *testing.T) {
	var bans []ledger.Ban
	addr := netip.MustParseAddr("240.0.0.0")
	for range 1000 {
		bans = append(bans, ledger.Ban{Prefix: netip.PrefixFrom(addr, 32), Reason: "poisoned-url", Since: since, Until: since})
		addr = addr.Next()
	}
	home := t.TempDir()
	s := New(home, "web")
	testenv.Must(t, s.Save(Batch{Put: bans}))
	testenv.Must(t, s.Save(Batch{})) // so that both of bbolt's meta pages know the bans
	s.Close()
	sound, err := os.ReadFile(filepath.Join(home, "bans.db"))
	testenv.Must(t, err)

	page, random := os.Getpagesize(), rand.New(rand.NewPCG(1, 2))
	used := len(bytes.TrimRight(sound, "\x00"))
	forms := [][]byte{nil, []byte("text"), bytes.Replace(sound, []byte("poisoned"), []byte("poisoNed"), 1)}
	for at := 0; at < used; at += page {
		zeroed, noisy := slices.Clone(sound), slices.Clone(sound)
		clear(zeroed[at : at+page])
		for i := range page - 16 {
			noisy[at+16+i] = byte(random.Uint32())
		}
		forms = append(forms, sound[:at+100], zeroed, noisy)
	}
	setAside := 0
	for i, form := range forms {
		dir := testenv.Dir(t, map[string]string{"bans.db": string(form)})
		got, err := load(dir, "web")
		damage, ok := errors.AsType[*boltfile.DamageError](err)
		if !ok {
			if err != nil || len(got) != len(bans) {
				t.Errorf("form %d: %d bans, and error %v", i, len(got), err)
			}
			continue
		}
		setAside++
		if kept, _ := os.ReadFile(damage.KeptAs); !bytes.Equal(kept, form) || !strings.Contains(err.Error(), "is damaged") {
			t.Errorf("form %d was changed, or the message is wrong: %v", i, err)
		}
		s := New(dir, "web")
		_ = s.Load(func(ledger.Ban) {}) // It is as damaged as before.
		testenv.Must(t, s.Rewrite(func() error { return s.Save(Batch{Put: bans[:1]}) }))
		s.Close()
		wantStored(t, dir, "web", bans[:1])
		if kept, _ := filepath.Glob(filepath.Join(dir, "bans.db.*")); !slices.Equal(kept, []string{damage.KeptAs}) {
			t.Errorf("form %d left %v", i, kept)
		}
	}
	if setAside < len(forms)/2 {
		t.Errorf("only %d of %d forms were set aside", setAside, len(forms))
	}
}

func FuzzDecode(f *testing.F) {
	for _, b := range fixture {
		key, value := encode(b)
		f.Add(key, value)
	}
	f.Fuzz(func(t *testing.T, key, value []byte) {
		if b, ok := decode(key, value); ok {
			if k, v := encode(b); !bytes.Equal(k, key) || !bytes.Equal(v, value) {
				t.Errorf("%+v does not encode as it was read", b)
			}
		}
	})
}
