package vm

import "time"

// Postpone moves the deadline that Begin set, and leaves the memory limits as they are.
func (s *State) Postpone(by time.Duration) {
	s.budget.mu.Lock()
	defer s.budget.mu.Unlock()
	s.budget.at += by
}
