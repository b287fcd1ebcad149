package httpserver

import (
	"io"
	"strings"
	"testing"
	"time"
)

func TestABrowserGetsAPagesHeadingWithoutWaitingForTheDrip(t *testing.T) {
	address, _ := serve(t, time.Hour)
	opening := strings.Repeat("x", 5000) + "</h1>"
	response := ask(t, address, "GET /garbage HTTP/1.1", "Accept: text/html", "Cookie: big="+opening+strings.Repeat("y", 5000))
	giveUp := time.AfterFunc(time.Minute, func() { panic("the heading is being dripped") })
	defer giveUp.Stop()
	got := make([]byte, len("garbage"+opening))
	if _, err := io.ReadFull(response.Body, got); err != nil || string(got) != "garbage"+opening || !response.Close {
		t.Errorf("%v; dripped: %v", err, response.Close)
	}
}
