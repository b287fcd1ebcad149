package services

import (
	"runtime"
	"time"

	"github.com/iocained/iocained/classify"
	"github.com/iocained/iocained/scripting"
)

// LoadDeadline leaves time to train on a large corpus on a slow machine.
const LoadDeadline = 2 * time.Minute

// A State is a loaded script that serves one request at a time.
type State interface {
	// Begin starts the time that the calls up to End may take. req is nil for Test.
	Begin(req *classify.Request, limit time.Duration)
	End()
	Decide() (scripting.Verdict, error)
	Output(decision string) (scripting.Response, error)
	Test() error
	Close()
}

// A Pool is a handler that shares requests among script states.
type Pool struct {
	*Services
	idle chan State
	// AllMethods says that the script has asked to see every request.
	AllMethods bool
}

// SeesAllMethods returns AllMethods.
func (p *Pool) SeesAllMethods() bool { return p.AllMethods }

// Pool loads the states of a handler. Only the first one's start-up should log,
// count or ban. load returns its state even with an error.
func (s *Services) Pool(load func(first bool) (State, error)) (scripting.Handler, error) {
	p := s.NewPool()
	if err := p.Add(true, load); err != nil {
		return nil, err
	}
	if err := p.Fill(load); err != nil {
		return nil, err
	}
	return p, nil
}

// NewPool returns a pool with no states.
func (s *Services) NewPool() *Pool {
	// Scripts do not wait for anything, so a few spare states are enough: they
	// answer while others run into their deadline.
	p := &Pool{Services: s, idle: make(chan State, min(runtime.GOMAXPROCS(0)+3, 32))}
	// A suspended coroutine is a goroutine, which would outlive every reload.
	runtime.AddCleanup(p, func(idle chan State) {
		for range len(idle) {
			(<-idle).Close()
		}
	}, p.idle)
	return p
}

// Add loads one more state.
func (p *Pool) Add(first bool, load func(first bool) (State, error)) error {
	state, err := load(first)
	p.idle <- state // so that it is closed, even after an error
	return err
}

// Fill loads all the states that there is room for, and ends the start-up.
func (p *Pool) Fill(load func(first bool) (State, error)) error {
	for len(p.idle) < cap(p.idle) {
		if err := p.Add(false, load); err != nil {
			return err
		}
	}
	p.Started()
	return nil
}

// Started ends the start-up.
func (p *Pool) Started() {
	if p.ownsCache {
		p.Shared.Seal()
	}
}

// Take begins a request in a state. It returns nil if none comes free in time.
func (p *Pool) Take(req *classify.Request) (state State) {
	select {
	case state = <-p.idle:
	default:
		select {
		case state = <-p.idle:
		case <-time.After(p.Wait):
			return nil
		}
	}
	state.Begin(req, p.Deadline)
	return state
}

// Release ends the request of a state that Take gave.
func (p *Pool) Release(state State) {
	state.End()
	p.idle <- state
}

// Test implements scripting.Handler.
func (p *Pool) Test() error {
	state := <-p.idle
	defer p.Release(state)
	state.Begin(nil, LoadDeadline)
	return state.Test()
}

// Call implements scripting.Handler.
func (p *Pool) Call(name string, req *classify.Request, body string) (scripting.Response, error) {
	state := p.Take(req)
	if state == nil {
		return scripting.Response{}, scripting.ErrBusy
	}
	defer p.Release(state)
	if caller, ok := state.(interface {
		Call(name, body string) (scripting.Response, error)
	}); ok {
		return caller.Call(name, body)
	}
	return scripting.Response{}, scripting.ErrNoEndpoint
}

// Decide implements scripting.Handler.
func (p *Pool) Decide(req *classify.Request) (scripting.Verdict, error) {
	state := p.Take(req)
	if state == nil {
		return scripting.Verdict{}, scripting.ErrBusy
	}
	defer p.Release(state)
	return state.Decide()
}

// Output implements scripting.Handler.
func (p *Pool) Output(req *classify.Request, decision string) (scripting.Response, error) {
	state := p.Take(req)
	if state == nil {
		return scripting.Response{}, scripting.ErrBusy
	}
	defer p.Release(state)
	return state.Output(decision)
}

// Answer implements scripting.Handler.
func (p *Pool) Answer(req *classify.Request) (verdict scripting.Verdict, response scripting.Response, err error) {
	state := p.Take(req)
	if state == nil {
		return verdict, response, scripting.ErrBusy
	}
	defer p.Release(state)
	if verdict, err = state.Decide(); err == nil {
		response, err = state.Output(verdict.Decision)
	}
	return verdict, response, err
}
