package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

func TestVariablesInText(t *testing.T) {
	t.Setenv("A", "a")
	t.Setenv("EMPTY", "")
	t.Setenv("AGAIN", "${A}")
	for text, want := range map[string]string{
		"${A}/${A}": "a/a", "<${EMPTY}>": "<>", "${A:-b}": "a", "${EMPTY:-b:-c}": "b:-c", "${IOCAINED_UNSET:-}": "",
		"$${A}": "${A}", "$$${A}": "$${A}", "$A $$ $": "$A $$ $", "${AGAIN}": "${A}",
	} {
		same(t, want, loadText(t, fmt.Sprintf("instance-id %q", text)).InstanceID)
	}
}

func TestVariablesTakeTheKindOfTheirSetting(t *testing.T) {
	t.Setenv("N", "8")
	t.Setenv("ON", "True")
	cfg := loadText(t, `instance-id "${N}"
		firewall { enable "${ON}"; ports "${N}"; ports 9 "1${N}"; timeout "${N}h"; batch-flush-interval "${N}" }
		declare-handler default deadline="${N}ms" { own "${N} $${" }`)
	fw, h := cfg.Firewall, cfg.Handlers["default"]
	same(t, []any{"8", true, []uint16{8, 9, 18}}, []any{cfg.InstanceID, fw.Enable, fw.Ports})
	same(t, 8*time.Hour, fw.Timeout)
	same(t, 8*time.Second, fw.BatchFlushInterval)
	same(t, 8*time.Millisecond, h.Deadline)
	same(t, "${N} $${", h.Config.Get("own").Str)
}

func TestExpansionIsBounded(t *testing.T) {
	t.Setenv("BIG", strings.Repeat("x", 1<<16))
	_, err := Load([]string{testenv.File(t, "c.yaml", "instance-id: "+strings.Repeat("${BIG}", 65))})
	same(t, true, strings.Contains(fmt.Sprint(err), "c.yaml:1:14: instance-id: variables expand to more than the limit of 4 MiB"))
}

// An operator's shell lacks the variables that the service is given.
func TestLocateNeedsOnlyTheVariablesThatLeadToTheDaemon(t *testing.T) {
	t.Setenv("STATE", "/state")
	cfg, err := Locate([]string{testenv.File(t, "c.yaml", "state-directory: ${STATE}\ninitial-seed: ${IOCAINED_UNSET}")})
	if err != nil {
		t.Fatal(err)
	}
	same(t, "/state/admin.sock", cfg.Admin[0].Bind.Address)

	for _, text := range []string{
		"state-directory: ${IOCAINED_UNSET}",
		"state-directory: s\nserver:\n  a/admin:\n    bind: ${IOCAINED_UNSET}",
	} {
		_, err = Locate([]string{testenv.File(t, "c.yaml", text)})
		same(t, true, strings.Contains(fmt.Sprint(err), "IOCAINED_UNSET is not set"))
	}
}
