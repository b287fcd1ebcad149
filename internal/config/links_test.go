package config

import (
	"fmt"
	"strings"
	"testing"

	"github.com/iocained/iocained/internal/testenv"
)

func TestSecretsAreReadInAnySavedFormAndNeverShown(t *testing.T) {
	const secret = "0123456789abcdef"
	for form, saved := range testenv.SavedForms(t, secret+"\n") {
		path := testenv.File(t, "config.kdl", fmt.Sprintf(`admin-server far { bind "127.0.0.1:1"; token-file %[1]q; allow "192.0.2.0/24"; }
redis { url "redis://127.0.0.1"; password-file %[1]q; }
webhook a { url "http://127.0.0.1/"; events "ban"; secret-file %[1]q; }
webhook b { url "http://127.0.0.1/"; }`, testenv.File(t, "secret", string(saved))))
		cfg := load(t, path)
		got := []Secret{cfg.Admin[0].Secret, cfg.Admin[1].Secret, cfg.Redis.Password, cfg.Webhooks[0].Secret}
		same(t, []Secret{"", secret, secret, secret}, got)
		shown, err := Show([]string{path}, "kdl")
		if err != nil || strings.Contains(shown+fmt.Sprintf("%+v", cfg), secret) {
			t.Errorf("%s: %v\n%s", form, err, shown)
		}
		same(t, cfg.Webhooks, loadText(t, shown).Webhooks)
	}
}

func TestUnsafeLinksAreRefused(t *testing.T) {
	short := testenv.File(t, "token", "short")
	for text, want := range map[string]string{
		`admin-server a { bind "127.0.0.1:1"; }`:                             "needs a token-file",
		`admin-server a { bind "a.sock" unix-socket-access="group"; }`:       "needs a token-file",
		`admin-server a { bind "127.0.0.1:1"; token-file "` + short + `"; }`: "16 characters",
		`admin-server a { bind "a.sock"; tls-certificate "` + short + `"; }`: "PEM",
		`redis { url "redis://:hunter2@127.0.0.1"; }`:                        "password-file",
		`redis { prefix "a"; }`:                                              "add a line",
		`webhook a { url "example.org/hunter2"; }`:                           "begins with http://",
	} {
		_, err := Load([]string{testenv.File(t, "config.kdl", text)})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", text, err)
		}
	}
}
