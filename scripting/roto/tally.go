package roto

import (
	"math"
	"time"

	"github.com/iocained/iocained/internal/format/tree"
	"github.com/iocained/iocained/internal/state/tally"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

func fieldOf(t *vm.Thread, counts *tally.Tally, name string) int {
	field, err := services.TallyField(counts, name)
	t.Must(err)
	return field
}

func (l library) newTally(t *vm.Thread, name string, given *hashMap) vm.Maybe[*tally.Tally] {
	o := optionsOf(t, given, "window", "slices", "max_keys", "shared", "fields")
	fields := map[string]string{}
	for _, e := range o.get("fields", tree.Map, dynamic{P: new(hashMap)}).P.(*hashMap).all() {
		fields[e.key] = e.value.S
	}
	return vm.Try(l.api.Tally(name, tally.Spec{
		Window: span(t, o.text("window", "")), Slices: o.number("slices"), MaxKeys: o.number("max_keys"), Shared: o.flag("shared", false),
	}, fields))
}

// addToTally counts nothing without a key. Otherwise all clients whose address is
// unknown would count as one client.
func (l library) addToTally(t *vm.Thread, counts *tally.Tally, key, name, value string, amount int64) int64 {
	field := fieldOf(t, counts, name)
	if amount < -math.MaxInt32 || amount > math.MaxInt32 {
		t.Failf("the amount %d is out of range", amount)
	}
	if key == "" {
		return 0
	}
	return counts.Add(l.api.Now(), key, field, value, amount)
}

// addReading adds a method whose last argument, the value, may be left out.
func addReading[R any](l library, name string, read func(t *vm.Thread, counts *tally.Tally, key, field, value string) R) {
	l.Add("Tally."+name, vm.Fn4(read))
	l.Add("Tally."+name, vm.Fn3(func(t *vm.Thread, counts *tally.Tally, key, field string) R { return read(t, counts, key, field, "") }))
}

func (l library) addTallies() {
	shared[*tally.Tally](l, "Tally", "tally")
	l.Add("Tally.new", vm.Fn2(l.newTally))
	l.Add("Tally.add", vm.Fn5(l.addToTally))
	addReading(l, "add", func(t *vm.Thread, counts *tally.Tally, key, field, value string) int64 {
		return l.addToTally(t, counts, key, field, value, 1)
	})
	for name, read := range map[string]func(*tally.Tally, time.Time, string, int, string) int64{
		"total": (*tally.Tally).Total, "current": (*tally.Tally).Current,
	} {
		addReading(l, name, func(t *vm.Thread, counts *tally.Tally, key, field, value string) int64 {
			return read(counts, l.api.Now(), key, fieldOf(t, counts, field), value)
		})
	}
	addReading(l, "slices", func(t *vm.Thread, counts *tally.Tally, key, field, value string) *vector {
		slices := fresh[vector](t)
		for _, n := range counts.Slices(l.api.Now(), key, fieldOf(t, counts, field), value) {
			push(t, slices, dynamic{N: uint64(n), P: tree.Int})
		}
		return slices
	})
	l.Add("Tally.reset", vm.Pure2(func(counts *tally.Tally, key string) (_ vm.Unit) {
		counts.Reset(key)
		return
	}))
	l.Add("Tally.reset", vm.Fn3(func(t *vm.Thread, counts *tally.Tally, key, field string) (_ vm.Unit) {
		counts.ResetField(key, fieldOf(t, counts, field))
		return
	}))
	l.Add("String.network", vm.Fn3(func(t *vm.Thread, address string, bits4, bits6 uint8) string {
		network, err := services.Network(address, int(bits4), int(bits6))
		t.Must(err)
		return network
	}))
}
