package login

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestBadRequestsGetTheirCause(t *testing.T) {
	f := prepare(t, "").start("")
	for _, c := range []struct {
		request, body string
		status        int
		want          string
	}{
		{"POST /?command=allow", `{"login":"a","pwhash":secret}`, 400, "not JSON, at byte"},
		{"POST /?command=allow", `{"login":"a"`, 400, "one whole JSON object"},
		{"POST /?command=allow", `[]`, 400, "one whole JSON object"},
		{"POST /?command=allow", `{} {}`, 400, "one whole JSON object"},
		{"POST /?command=allow", ``, 400, "one whole JSON object"},
		{"POST /?command=allow", `{"login":"a"}`, 400, "remote is missing"},
		{"POST /?command=allow", `{"login":[],"remote":"::1"}`, 400, "login must be a string"},
		{"POST /?command=allow", `{"login":"a","remote":"host"}`, 400, "remote must be an IP address"},
		{"POST /?command=allow", `{"login":"a","remote":"::1","attrs":1}`, 400, "attrs must be an object"},
		{"POST /?command=allow", strings.Repeat(" ", 1<<20+1), 413, "past the limit"},
		{"POST /command/report", `{"login":"a","remote":"::1","success":false}`, 400, "pwhash is missing"},
		{"POST /command/report", `{"login":"a","remote":"::1","success":"no"}`, 400, "true or false"},
		{"POST /command/reset", `{}`, 400, "name an ip"},
		{"POST /command/reset", `{"login":"a","ja3":"b"}`, 400, "cannot go together"},
		{"POST /command/addBLEntry", `{"netmask":"192.0.2.0/33"}`, 400, "netmask: "},
		{"POST /command/addBLEntry", `{"netmask":"192.0.2.0/24","login":"a"}`, 400, "netmask cannot go with"},
		{"POST /command/addBLEntry", `{"login":"a","expire_secs":-1}`, 400, "expire_secs"},
		{"GET /command/reset", `{"login":"a"}`, 405, "takes POST"},
		{"PUT /command/ping", ``, 405, "GET or POST"},
		{"POST /command/syncDBs", `{}`, 404, "no command"},
		{"GET /", ``, 404, "name a command"},

		{"GET /?command=ping", ``, 200, `"ok"`},
		{"POST /?x=y&command=allow", "\uFEFF" + `{"login":"a","remote":"[::1]:80","attrs":[],"device_id":null}`, 200, `"status":0`},
		{"POST /command/allow", `{"login":"a","remote":""}`, 200, `{"status":0,"msg":"","r_attrs":{}}`},
		{"POST /command/report", `{"login":"a","remote":"::1","pwhash":1234,"success":"false"}`, 200, `"ok"`},
	} {
		method, target, _ := strings.Cut(c.request, " ")
		if w := f.send(method, target, c.body); w.Code != c.status || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s %.60s: %d %s", c.request, c.body, w.Code, w.Body)
		}
	}
}

func TestOnlyHealthNeedsNoPassword(t *testing.T) {
	f := prepare(t, "").start("")
	for target, want := range map[string]int{"/command/ping": 401, "/?command=getBL": 401, "/livez?command=getBL": 200, "/readyz": 200} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, target, nil)
		r.SetBasicAuth("", "wrong")
		f.server.ServeHTTP(w, r)
		if w.Code != want || strings.Contains(w.Body.String(), "entries") {
			t.Errorf("%s: %d %s", target, w.Code, w.Body)
		}
	}
}

func TestAFailingPolicyLetsLoginsThrough(t *testing.T) {
	for _, body := range []string{`error("oops")`, `return "no"`, `return 0/0`, `return -1e30`, `while true do end`} {
		f := prepare(t, "")
		f.env.Deadline = 50 * time.Millisecond
		f.start("setAllow(function() " + body + " end)")
		contains(t, f.ask("allow", attempt(here, "ada", "x", false)), `"status":0`)
		contains(t, f.logged.String(), "a login passed unjudged")
	}
}

func TestListsOverHTTP(t *testing.T) {
	f := prepare(t, "").start(`setBlacklistIPLoginRetMsg("not {login} from {ip}, 100% {sure}")`)
	contains(t, f.ask("getBL", ""), `{"bl_entries":[]}`)
	for _, subject := range []string{
		`"ip":"` + here + `"`,
		`"netmask":"198.51.100.0/24"`,
		`"login":"ada"`,
		`"ip":"` + here + `","login":"ada"`,
	} {
		entry := `{` + subject + `,"expire_secs":60,"reason":"why"}`
		f.ask("addBLEntry", entry)
		f.want(here, "ada", -1)
		f.want(there, "bob", 0)
		f.ask("addWLEntry", entry)
		f.want(here, "ada", 0)
		contains(t, f.ask("getWL", ""), `{"wl_entries":[{"expiration":"2030-Jan-02 03:05:05",`, `"reason":"why"`)
		f.ask("delWLEntry", entry)
		f.want(here, "ada", -1)
		f.ask("delBLEntry", entry)
		f.want(here, "ada", 0)
	}
	pair := `{"ip":"` + here + `","login":"ada","expire_secs":60}`
	f.ask("addBLEntry", pair)
	contains(t, f.ask("getBL", ""), `"iplogin":"`+here+`:ada"`)
	contains(t, f.ask("getDBStats", pair), `"blacklisted":true`, `"whitelisted":false`, `"ip_login":"`+here+`:ada"`)
	contains(t, f.ask("allow", attempt(here, "ada", "x", false)), `"msg":"not ada from `+here+`, 100% {sure}"`)
	contains(t, f.ask("stats", ""), `"allow_blacklisted":9,`, `"allow_whitelisted":4`, `"denieds":9,`, `"reports":20,`)
	f.now = f.now.Add(61 * time.Second)
	f.want(here, "ada", 0)
	f.wantBanned(here, false)
}

func TestBlacklistedAddressesAreBannedOnRequest(t *testing.T) {
	f := prepare(t, "ban-blacklisted").start("")
	f.ask("addBLEntry", `{"ip":"`+here+`"}`)
	f.wantBanned(here, true)
	f.ask("delBLEntry", `{"ip":"`+here+`"}`)
	f.wantBanned(here, false)
}

// Whatever a guesser can put into an attempt, it is judged, and reaches the policy as text.
func TestAnyAttemptIsJudged(t *testing.T) {
	f := prepare(t, "").start(`setAllow(function(lt) return 7, lt.login, "", { agent = lt.attrs.agent } end)`)
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.OneOf(rapid.String(), rapid.StringN(400, 600, -1))
		login, agent := text.Draw(t, "login"), text.Draw(t, "agent")
		body, _ := json.Marshal(map[string]any{
			"login":     login,
			"remote":    here,
			"pwhash":    text.Draw(t, "hash"),
			"device_id": agent,
			"attrs":     map[string]string{"agent": agent, "ja3": agent},
		})
		var v verdict
		err := json.Unmarshal(f.send("POST", "/command/allow", string(body)).Body.Bytes(), &v)
		echoesLogin := strings.HasPrefix(login, v.Message) && len(v.Message) >= min(len(login), maxText-3)
		if err != nil || v.Status != 7 || !echoesLogin || v.Attributes["agent"] != agent {
			t.Fatalf("%+v, %v", v, err)
		}
	})
}

func FuzzCommands(f *testing.F) {
	for i := range posted {
		f.Add(uint8(i), attempt(here, "ada", "x", false))
		f.Add(uint8(i), `{"ip":"2001:db8::1","ja3":"x","expire_secs":5,"attrs":{"a":["b",1]}}`)
		f.Add(uint8(i), `{"netmask":"::ffff:192.0.2.0/120"}`)
	}
	s := prepare(f, "").start("")
	f.Fuzz(func(t *testing.T, command uint8, body string) {
		s.logged.Reset()
		w := s.send("POST", "/command/"+posted[int(command)%len(posted)], body)
		if w.Code >= 500 || !json.Valid(w.Body.Bytes()) || strings.Contains(s.logged.String(), "level=ERROR") {
			t.Fatalf("%d %s%s", w.Code, w.Body, &s.logged)
		}
	})
}
