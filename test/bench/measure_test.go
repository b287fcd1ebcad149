package bench

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/iocained/iocained/internal/testenv"
)

// A result is one case in one round.
type result struct {
	rate, cpu, bytes float64 // a second; µs and bytes a request
	p50, p99         float64 // ms
	rss              float64 // MB
}

// script gives each request another URL, at little cost to wrk.
const script = `
local n, rest = 0, nil
function request()
  rest = rest or wrk.format("GET", "/"):sub(6)
  n = n + 1
  return "GET /page/" .. n .. rest
end
function done(s, latency)
  local e = s.errors
  local failed = e.connect + e.read + e.write + e.timeout
  print("result", s.requests, s.duration, s.bytes, e.status, failed, latency:percentile(50), latency:percentile(99))
end`

func (s *server) check(headers []string, status int) {
	size := 0
	for i := range 100 {
		resp := s.get(fmt.Sprint("/page/", i), headers)
		size += len(resp.Body)
		if resp.Status != status {
			s.b.Fatalf("want %d, got %d", status, resp.Status)
		}
	}
	if status == 200 && size/100 < 1024 {
		s.b.Fatalf("a page has only %d bytes", size/100)
	}
}

func (s *server) load(connections int, headers []string, status int) result {
	file := testenv.File(s.b, "urls.lua", script)
	args := []string{"-t1", fmt.Sprint("-c", connections), fmt.Sprintf("-d%.0fs", roundTime.Seconds()), "-s", file}
	for _, header := range headers {
		args = append(args, "-H", header)
	}
	var out bytes.Buffer
	cmd := pinned(s.b, loadCore, exec.Command(testenv.Program(s.b, "wrk"), append(args, fmt.Sprint("http://127.0.0.1:", s.port))...))
	cmd.Stdout, cmd.Stderr = &out, &out
	before := s.cpu()
	if err := s.host.Start(cmd); err != nil || cmd.Wait() != nil {
		s.b.Fatalf("wrk: %v\n%s", err, &out)
	}
	cpu := s.cpu() - before

	var requests, micros, bytes, refused, failed, p50, p99 float64
	_, figures, _ := strings.Cut(out.String(), "result")
	_, err := fmt.Sscan(figures, &requests, &micros, &bytes, &refused, &failed, &p50, &p99)
	if wantRefused := requests * float64(status/400); err != nil || failed > 0 || refused != wantRefused {
		s.b.Fatalf("not every answer was %d: %v\n%s", status, err, &out)
	}
	return result{requests / micros * 1e6, float64(cpu.Microseconds()) / requests, bytes / requests, p50 / 1000, p99 / 1000, s.rss() / 1e6}
}

// processes are the server's and its children.
func (s *server) processes() []int {
	pids := []int{s.pid}
	for child := range strings.FieldsSeq(read(fmt.Sprintf("/proc/%d/task/%[1]d/children", s.pid))) {
		pid, _ := strconv.Atoi(child)
		pids = append(pids, pid)
	}
	return pids
}

// sum adds up the number that follows a label in files of the server's processes.
func (s *server) sum(glob, label string) (total float64) {
	number := regexp.MustCompile(label + `\s*(\d+)`)
	for _, pid := range s.processes() {
		files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/%s", pid, glob))
		for _, file := range files {
			if match := number.FindStringSubmatch(read(file)); match != nil {
				n, _ := strconv.ParseFloat(match[1], 64)
				total += n
			}
		}
	}
	return total
}

func (s *server) cpu() time.Duration { return time.Duration(s.sum("task/*/schedstat", "^")) }

func (s *server) rss() float64 { return s.sum("status", "VmRSS:") * 1024 }

// pause keeps a server's background work out of the others' rounds.
func (s *server) pause() { s.signal(syscall.SIGSTOP) }

func (s *server) resume() {
	s.signal(syscall.SIGCONT)
	time.Sleep(500 * time.Millisecond) // for what fell due meanwhile
}

func (s *server) signal(signal syscall.Signal) {
	for _, pid := range s.processes() {
		if err := syscall.Kill(pid, signal); err != nil {
			s.b.Error(err)
		}
	}
}

// read gives "" for a thread that has ended.
func read(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

func median(n int, at func(i int) float64) float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = at(i)
	}
	slices.Sort(values)
	return (values[n/2] + values[(n-1)/2]) / 2
}
