package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/internal/handlers"
	"github.com/iocained/iocained/scripting"
)

const maxScriptBody = 1 << 20

func (s *Server) script(w http.ResponseWriter, r *http.Request) {
	response, err := s.callScript(r)
	if err != nil {
		replyError(w, err)
		return
	}
	// No other header is passed on: a cookie or CORS header would open the API to others.
	w.Header().Set("Content-Type", inertType(&response))
	w.WriteHeader(response.Status())
	_, _ = io.WriteString(w, response.Body()) // The caller has left.
}

func (s *Server) callScript(r *http.Request) (response scripting.Response, err error) {
	body, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxScriptBody))
	if err != nil {
		return response, badRequest{fmt.Errorf("a script takes a body of up to %d MiB: %w", maxScriptBody>>20, err)}
	}
	if len(body) > 0 && !json.Valid(body) {
		return response, badRequest{errors.New("the request's body is not JSON")}
	}
	headers := []classify.Header{{Name: "Host", Value: r.Host}}
	for name, values := range r.Header {
		if name != "Authorization" && name != "Cookie" { // A script may log what it gets.
			headers = append(headers, classify.Header{Name: name, Value: values[0]})
		}
	}
	server, name := r.PathValue("server"), r.PathValue("name")
	response, err = s.Endpoint(server, name, classify.NewRequest(r.Method, r.URL.RequestURI(), headers, peer(r), nil), string(body))
	switch {
	case errors.Is(err, scripting.ErrNoEndpoint), errors.Is(err, handlers.ErrNoServer):
		err = statusError{http.StatusNotFound, fmt.Errorf("endpoint %.60q of server %.60q: %w", name, server, err)}
	case errors.Is(err, scripting.ErrBusy):
		err = statusError{http.StatusServiceUnavailable, err}
	}
	return response, err
}

// inertType returns a type that no browser runs, since the dashboard shares the origin.
func inertType(response *scripting.Response) string {
	header, _ := response.Header("content-type")
	switch kind, _, _ := mime.ParseMediaType(header); {
	case kind == "application/json", header == "" && json.Valid([]byte(response.Body())):
		return "application/json"
	case kind == "text/csv":
		return "text/csv; charset=utf-8"
	}
	return "text/plain; charset=utf-8"
}
