package login

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

const here, there = "198.51.100.7", "203.0.113.9"

func TestAGuesserIsDelayedThenRefusedThenBanned(t *testing.T) {
	for name, c := range map[string]struct {
		attempt            func(i int) (remote, login, password string)
		delay, refuse, ban int
	}{
		"one login":             {func(i int) (_, _, _ string) { return here, "ada", fmt.Sprint(i) }, 3, 10, 30},
		"in either letter case": {func(i int) (_, _, _ string) { return here, []string{"ada", "ADA"}[i%2], fmt.Sprint(i) }, 3, 10, 30},
		"one password on many":  {func(i int) (_, _, _ string) { return here, fmt.Sprint("user", i), "123456" }, 20, 50, 100},
		"all over a /64":        {func(i int) (_, _, _ string) { return fmt.Sprintf("2001:db8::%x", i+1), "ada", fmt.Sprint(i) }, 3, 10, 30},
		"with a long login":     {func(i int) (_, _, _ string) { return here, strings.Repeat("é", 4000), fmt.Sprint(i) }, 3, 10, 30},
		"with no login":         {func(i int) (_, _, _ string) { return here, "", fmt.Sprint(i) }, 3, 10, 30},
	} {
		t.Run(name, func(t *testing.T) {
			f := prepare(t, "").start("")
			for i := range c.ban + 2 {
				remote, login, password := c.attempt(i)
				f.wantBanned(remote, i >= c.ban)
				want := int32(0)
				if i >= c.refuse {
					want = -1
				} else if i >= c.delay {
					want = 3
				}
				if got := f.try(remote, login, password); got != want {
					t.Fatalf("after %d guesses: status %d, want %d", i, got, want)
				}
			}
			f.want(there, "ada", 0)
		})
	}
}

func TestOneWrongPasswordIsNeverPunished(t *testing.T) {
	f := prepare(t, "address-and-login { delay-after 2; refuse-after 2; ban-after 2 }").start("")
	for range 500 {
		f.now = f.now.Add(20 * time.Second)
		if f.try(here, "ada", "old") != 0 {
			t.Fatal("it was slowed or refused")
		}
	}
	f.wantBanned(here, false)
}

func TestFailuresAreForgottenAfterTheWindow(t *testing.T) {
	f := prepare(t, "").start("")
	f.guess(here, "ada", 12)
	f.now = f.now.Add(61 * time.Minute)
	f.want(here, "ada", 0)
}

func TestNeighboursOfAGuesserKeepTheirMail(t *testing.T) {
	f := prepare(t, "").start("")
	f.want(here, "bob", 0)
	f.want(here, "eve", 0)
	f.guess(here, "ada", 200)
	f.wantBanned(here, false)
	f.want(here, "ada", -1)
	f.want(here, "bob", 0)
}

func TestNobodyCanLockAUserOut(t *testing.T) {
	f := prepare(t, "").start("")
	f.want(here, "ada", 0)
	for i := range 40 {
		f.guess(fmt.Sprint("192.0.2.", i), "ada", 5)
	}
	f.guess("127.0.0.1", "ada", 200)
	// This login is the name of the user's address.
	f.guess("192.0.2.99", here, 200)
	f.want(here, "ada", 0)
	f.want(there, "ada", 3)
	f.want("127.0.0.1", "ada", 3)
	f.want("127.0.0.1", "bob", 0)
	if n := strings.Count(f.logged.String(), "tried from many addresses"); n != 1 {
		t.Errorf("noticed %d times", n)
	}
}

func TestEachResetEndsARefusal(t *testing.T) {
	for _, body := range []string{`{"ip":"` + here + `"}`, `{"login":"Ada"}`, `{"ip":"` + here + `","login":"ada"}`} {
		f := prepare(t, "").start("")
		f.guess(here, "ada", 12)
		f.ask("reset", body)
		f.want(here, "ada", 0)
	}
}

func TestAWhitelistedAddressAndABrokenBackendCountNothing(t *testing.T) {
	f := prepare(t, "").start("")
	f.ask("addWLEntry", `{"netmask":"198.51.100.0/24"}`)
	f.guess(here, "ada", 40)
	f.wantBanned(here, false)
	for i := range 5 {
		f.ask("report", strings.Replace(attempt(there, "ada", fmt.Sprint(i), false), "{", `{"fail_type":"internal",`, 1))
	}
	f.want(there, "ada", 0)
}

func outageEvent(remote, login string) string {
	const event = `{"event":"auth_passdb_request_finished","fields":{"result":"internal_failure","remote_ip":%q,"user":%q}}`
	return fmt.Sprintf(event, remote, login)
}

// failByIMAP reports a failure as Dovecot 2.3 does, with more fields.
func (f *fixture) failByIMAP(login, password, more string) {
	f.t.Helper()
	f.ask("report", strings.Replace(attempt(here, login, password, false), "{", `{"protocol":"imap",`+more, 1))
}

const typedLogin = `"attrs":{"typed_login":""},`

func TestEventsThatLagBehindTheReportsStillExcuseThem(t *testing.T) {
	f := prepare(t, "").start("")
	f.ask("dovecotEvent", outageEvent(here, "user0"))
	for i := range 150 {
		f.failByIMAP(fmt.Sprint("user", i), "right", typedLogin)
	}
	for i := range 150 {
		f.want(here, fmt.Sprint("latecomer", i), -1)
	}
	for i := range 150 {
		f.ask("dovecotEvent", outageEvent(here, fmt.Sprint("user", i)))
	}
	f.wantBanned(here, false)
	f.want(here, "user0", 0)
}

func TestAnOutageExcusesOnlyOnePasswordOfALogin(t *testing.T) {
	f := prepare(t, "").start("")
	for i := range 30 {
		f.wantBanned(here, false)
		f.ask("dovecotEvent", outageEvent(here, "ada"))
		f.failByIMAP("ada", fmt.Sprint(i), typedLogin)
	}
	f.wantBanned(here, true)
}

func TestAMailServerThatCannotTellOfOutagesBansNoOffice(t *testing.T) {
	for more, banned := range map[string]bool{"": false, typedLogin: true, `"fail_type":"credentials",`: true} {
		f := prepare(t, "").start("")
		for i := range 150 {
			f.failByIMAP(fmt.Sprint("user", i), "123456", more)
		}
		f.wantBanned(here, banned)
		f.want(here, "ada", -1)
		if strings.Contains(f.logged.String(), "do not tell an outage") == banned {
			t.Errorf("with %s, the log is:\n%s", more, &f.logged)
		}
	}
}

func TestOnlyAWholeEventOfAnOutageCounts(t *testing.T) {
	f := prepare(t, "").start("")
	event := outageEvent(here, "ada")
	for body, status := range map[string]int{
		strings.Replace(event, "internal_failure", "password_mismatch", 1): 200,
		strings.Replace(event, "passdb", "userdb", 1):                      200,
		strings.Replace(event, "remote_ip", "local_ip", 1):                 200,
		outageEvent("nowhere", "ada"):                                      400,
		`{"event":"x"}`:                                                    400,
		`[`:                                                                400,
	} {
		if w := f.send("POST", "/command/dovecotEvent", body); w.Code != status {
			t.Errorf("%s: %d %s", body, w.Code, w.Body)
		}
	}
	if stats := f.ask("getDBStats", `{"ip":"`+here+`"}`); strings.Contains(stats, "outages") {
		t.Error(stats)
	}
}

func TestBadSettingsNameThePlace(t *testing.T) {
	for settings, want := range map[string]string{
		"address { ban-after 1 }": "address.ban-after: use a whole number from 2",
		"dealy 3":                 `did you mean "delay"`,
		`window "soon"`:           "window: ",
		`gateways "webmail"`:      "gateways: ",
		"ipv6-prefix 0":           "ipv6-prefix: ",
	} {
		contains(t, fmt.Sprint(prepare(t, settings).load("")), "config.kdl:2:", want)
	}
}
