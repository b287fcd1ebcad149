package services

import (
	"encoding/json"
	"fmt"
	"regexp"

	"github.com/iocained/iocained/internal/state/webhook"
)

var eventName = regexp.MustCompile(`^[\w.-]{1,64}$`)

// Emit hands an event of the script's own to the webhooks. data is JSON.
func (s *Services) Emit(event, data string) error {
	switch {
	case !eventName.MatchString(event) || event == "ban" || event == "unban":
		return fmt.Errorf(`%.70q cannot name an event: use up to 64 letters, digits, ".", "-" and "_", other than ban and unban`, event)
	case len(data) > webhook.MaxData:
		return fmt.Errorf("the data of event %s is past the limit of %d KiB", event, webhook.MaxData>>10)
	case !json.Valid([]byte(data)):
		return fmt.Errorf("the data of event %s is not JSON", event)
	case s.Hooks != nil:
		s.Hooks.Send(event, json.RawMessage(data))
	}
	return nil
}
