package scripting_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
	"github.com/iocained/iocained/scripting/builtin"
)

func Example() {
	env := new(scripting.Environment)
	if err := env.Configure(map[string]any{"trap-paths": []string{"/wp-login.php"}}); err != nil {
		log.Fatal(err)
	}
	handler, err := builtin.Load(env)
	if err != nil {
		log.Fatal(err)
	}

	for _, path := range []string{"/", "/wp-login.php"} {
		headers := []classify.Header{{Name: "Host", Value: "example.org"}}
		req := classify.NewRequest("GET", path, headers, netip.MustParseAddr("192.0.2.1"), nil)
		verdict, response, err := handler.Answer(req)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(path, verdict.Decision, verdict.Ruleset, response.Status())
	}
	// Output:
	// / default default 421
	// /wp-login.php garbage trap-path 200
}
