package objective

import (
	"fmt"
	"strings"
)

// ParseLoss returns the loss with a name. Those without a parameter ignore the one given.
func ParseLoss(name string, parameter float64) (Loss, error) {
	var names []string
	for kind := range allKinds {
		loss := Loss{Kind: kind}
		if kind >= Kinds && kind != Cox {
			continue
		}
		if names = append(names, loss.Name()); loss.Name() != name {
			continue
		}
		if rule := loss.Traits().Parameter; rule != nil {
			if loss.Param = parameter; !rule.Holds(parameter) {
				return loss, fmt.Errorf("%s, not %v", rule.Rule, parameter)
			}
		}
		return loss, nil
	}
	return Loss{}, fmt.Errorf("unknown loss %q: choose from %s", name, strings.Join(names, ", "))
}
