package fleet

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/iocained/iocained/internal/state/mirror"
)

// keepComparing compares all books with Redis: at the start, whenever changes were
// missed or Redis has lost a hash, and after each compareInterval.
func (s *session) keepComparing(ctx context.Context) error {
	for {
		losses, err := s.losses(ctx)
		if err != nil {
			return err
		}
		whole := s.reportLosses(losses)
		for _, b := range s.shared {
			if err := s.compare(ctx, b); err != nil {
				return err
			}
			if err := s.noteRefill(ctx, b, losses[b]); err != nil {
				return err
			}
		}
		after, err := s.losses(ctx)
		if err != nil {
			return err
		}
		if whole && maps.Equal(losses, after) {
			s.noteInStep()
		}
		if err := s.awaitCause(ctx, losses); err != nil {
			return err
		}
	}
}

func (s *session) noteInStep() {
	for _, b := range s.shared {
		b.informed = true
	}
	if s.state.Swap(&state{name: Up}).name != Up {
		s.opts.Log.Info("fleet: in step with Redis")
	}
}

// awaitCause returns when there is a reason to compare again.
func (s *session) awaitCause(ctx context.Context, known map[*book]loss) error {
	mirror.Sleep(ctx, firstPause)
	due := time.After(compareInterval)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.missed:
			return nil
		case <-due:
			return nil
		case <-time.After(checkInterval):
		}
		losses, err := s.losses(ctx)
		if err != nil || !maps.Equal(losses, known) {
			return err
		}
	}
}

// compare brings a book and Redis into step. It takes the records that are later in
// Redis, sends those that are later here, and deletes from Redis those that are
// invalid or no longer needed.
func (s *session) compare(ctx context.Context, b *book) error {
	// With a wrong clock, this node would take good records for expired and delete them.
	if _, err := clock(ctx, s.redis); err != nil {
		return err
	}
	b.rewind()
	b.mu.Lock()
	b.round++
	round := b.round
	b.mu.Unlock()

	// The flush comes first, or the bans that it lifted would hold for a moment.
	hash := s.name(b.name)
	if text, err := s.redis.HGet(ctx, hash, flushKey).Result(); err == nil {
		b.merge(flushKey, text, true)
	} else if !errors.Is(err, redis.Nil) {
		return err
	}
	var cursor uint64
	for {
		pairs, next, err := s.redis.HScan(ctx, hash, cursor, "", batch).Result()
		if err != nil {
			return err
		}
		var useless []any
		for i := 0; i+1 < len(pairs); i += 2 {
			if !b.merge(pairs[i], pairs[i+1], pairs[i] != flushKey) {
				useless = append(useless, pairs[i], pairs[i+1])
			}
		}
		if useless != nil {
			args := append([]any{s.epoch, b.name}, useless...)
			if err := deleteScript.Run(ctx, s.redis, []string{s.name("fleet"), hash}, args...).Err(); err != nil {
				return err
			}
		}
		if next == 0 {
			break
		}
		cursor = next
	}
	return s.store(ctx, b, b.keys(func(m mark) bool { return m.round != round }))
}

// store offers Redis the records of some keys.
func (s *session) store(ctx context.Context, b *book, keys []string) error {
	for keys := range slices.Chunk(keys, batch) {
		args := []any{s.epoch, b.name}
		for _, key := range keys {
			if r, ok := b.record(key); ok {
				args = append(args, key, r.String())
			}
		}
		if err := storeScript.Run(ctx, s.redis, []string{s.name("fleet"), s.name("changes"), s.name(b.name)}, args...).Err(); err != nil {
			return err
		}
	}
	return nil
}
