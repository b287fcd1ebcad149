package admin

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/config"
	"github.com/iocained/iocained/scripting"
)

func TestAScriptsAnswerCannotActInTheBrowser(t *testing.T) {
	const token = "0123456789abcdef"
	api := Server{Endpoint: func(server, name string, req *classify.Request, body string) (r scripting.Response, err error) {
		failures := map[string]error{"absent": scripting.ErrNoEndpoint, "busy": scripting.ErrBusy, "broken": errors.New("main.lua:3")}
		if failure := failures[name]; failure != nil {
			return r, failure
		}
		if seen := fmt.Sprint(maps.Collect(req.Headers())); strings.Contains(seen, token) || server != "main" {
			t.Errorf("the script of %s sees %s", server, seen)
		}
		kind, _ := req.Query("type")
		return r, errors.Join(r.SetStatus(201), r.SetBody(cmp.Or(body, "<script>")), r.SetHeader("Content-Type", kind),
			r.SetHeader("Content-Security-Policy", ""), r.SetHeader("Set-Cookie", "a=b"), r.SetHeader("Access-Control-Allow-Origin", "*"))
	}}
	var gate Gate
	if err := gate.Set(config.Access{Secret: token}); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		target, body string
		status       int
		kind         string
	}{
		{"echo", `{"a": 1}`, 201, "application/json"},
		{"echo", "", 201, "text/plain"},
		{"echo?type=text/html", "", 201, "text/plain"},
		{"echo?type=image/svg%2Bxml", "", 201, "text/plain"},
		{"echo?type=text/javascript", "1", 201, "text/plain"},
		{"echo?type=text/csv", "", 201, "text/csv"},
		{"echo", "a=1", 400, "application/json"},
		{"echo", strings.Repeat("1", maxScriptBody+1), 400, "application/json"},
		{"absent", "", 404, "application/json"},
		{"busy", "", 503, "application/json"},
		{"broken", "", 500, "application/json"},
	} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/v1/script/main/"+c.target, strings.NewReader(c.body))
		r.Header.Set("Authorization", "Bearer "+token)
		gate.Handler(api.Handler(), nil).ServeHTTP(w, r)
		h := w.Header()
		rightKind := strings.HasPrefix(h.Get("Content-Type"), c.kind)
		rightBody := c.status != 201 || w.Body.String() == cmp.Or(c.body, "<script>")
		sandboxed := strings.HasPrefix(h.Get("Content-Security-Policy"), "sandbox")
		opensTheAPI := h.Get("Set-Cookie") != "" || h.Get("Access-Control-Allow-Origin") != ""
		if w.Code != c.status || !rightKind || !rightBody || !sandboxed || opensTheAPI {
			t.Errorf("%s with %.20q: %d %v %.100s", c.target, c.body, w.Code, h, w.Body)
		}
	}
}
