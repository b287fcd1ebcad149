package roto

import (
	"fmt"
	"log/slog"
	"slices"

	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/internal/state/metrics"
	"github.com/iocained/iocained/scripting/internal/services"
	"github.com/iocained/iocained/scripting/roto/internal/types"
	"github.com/iocained/iocained/scripting/roto/internal/vm"
)

type (
	metricsHandle  struct{}
	registryHandle struct{}
	loadedHandle   struct{}
)

const maxLabelArguments = 4

func (l library) addMetrics() {
	local[metricsHandle](l, "Metrics")
	local[registryHandle](l, "MetricRegistry")
	local[loadedHandle](l, "PersistedMetrics")
	shared[*metrics.Counter](l, "Counter", "counter")
	l.Add("Metrics.registry", vm.Pure1(func(metricsHandle) (_ registryHandle) { return }))
	l.Add("Metrics.loaded", vm.Pure1(func(metricsHandle) (_ loadedHandle) { return }))
	newCounter := func(t *vm.Thread, _ registryHandle, name, help string, labels *stringList) vm.Maybe[*metrics.Counter] {
		return vm.Try(l.api.Metrics.Counter(name, help, texts(t, labels)...))
	}
	l.Add("MetricRegistry.new_counter", vm.Fn4(newCounter))
	l.Add("PersistedMetrics.update", vm.Pure2(func(_ loadedHandle, c *metrics.Counter) (_ vm.Unit) {
		l.api.Metrics.Restore(c)
		return
	}))
	add := func(t *vm.Thread, c *metrics.Counter, amount uint64, labels *stringList) (_ vm.Unit) {
		t.Must(c.Add(float64(amount), labels.all()...))
		return
	}
	l.Add("Counter.inc_by_for", vm.Fn3(add))
	l.Add("Counter.inc_for", vm.Fn2(func(t *vm.Thread, c *metrics.Counter, labels *stringList) vm.Unit { return add(t, c, 1, labels) }))
	l.addIncrements("", 0)
	l.addIncrements("1", 1)
	for labels := 1; labels <= maxLabelArguments; labels++ {
		l.addIncrements(fmt.Sprint("_for", labels), labels)
	}
}

// addIncrements adds inc and inc_by for one number of labels.
func (l library) addIncrements(suffix string, labels int) {
	counter := typeOf[*metrics.Counter](l)
	values := slices.Repeat([]*types.Type{types.String}, labels)
	add := func(t *vm.Thread, args []vm.Value) (_ vm.Value) {
		amount := uint64(1)
		if len(args) > 1+labels {
			amount = args[1].N
		}
		texts := make([]string, 0, maxLabelArguments)
		for _, v := range args[len(args)-labels:] {
			texts = append(texts, v.S)
		}
		t.Must(args[0].P.(*metrics.Counter).Add(float64(amount), texts...))
		return
	}
	l.Add("Counter.inc"+suffix, vm.Raw(add, types.Unit, append([]*types.Type{counter}, values...)...))
	l.Add("Counter.inc_by"+suffix, vm.Raw(add, types.Unit, append([]*types.Type{counter, types.U64}, values...)...))
}

func (l library) addLog() {
	for name, level := range map[string]slog.Level{
		"trace": services.LevelTrace, "debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
	} {
		l.Add("Logger."+name, vm.Pure1(func(line string) (_ vm.Unit) {
			l.api.LogLine(level, line)
			return
		}))
	}
	l.Functions["Logger.stdout"] = l.Functions["print"]
	l.Add("Webhooks.emit", vm.Fn2(func(t *vm.Thread, event string, data dynamic) (_ vm.Unit) {
		encoded, err := marshal(t, serde.JSON, data)
		t.Must(err)
		t.Must(l.api.Emit(event, encoded))
		return
	}))
}
