package lua

import (
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/iocained/iocained/internal/format/serde"
	"github.com/iocained/iocained/scripting"
)

func (s *state) openEvents(iocaine *lua.LTable) {
	s.vm.SetFuncs(iocaine, functions{"emit": func(l *lua.LState) int {
		event := l.CheckString(1)
		data, err := marshal(serde.JSON, l.Get(2))
		if err == nil && !s.repeating {
			err = s.api.Emit(event, data)
		}
		return result(l, lua.LTrue, err)
	}})
}

// Call gives the endpoint its body as a value. A result that is no response is sent as JSON.
func (s *state) Call(name, body string) (response scripting.Response, _ error) {
	endpoint, ok := s.endpoints.RawGetString(name).(*lua.LFunction)
	if !ok {
		return response, scripting.ErrNoEndpoint
	}
	data, err := serde.Parse(serde.JSON, "the body", body)
	if err != nil && !errors.Is(err, serde.ErrEmpty) {
		return response, err
	}
	result, err := s.vm.Result(endpoint, s.requestValue, fromTree(s.vm.LState, data))
	if err != nil {
		return response, err
	}
	if own, ok := unwrap[*scripting.Response](result); ok {
		return *own, nil
	}
	text, err := marshal(serde.JSON, result)
	return response, errors.Join(err, response.SetBody(text), response.SetHeader("Content-Type", "application/json"))
}
