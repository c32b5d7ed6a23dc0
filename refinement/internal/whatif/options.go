package whatif

import (
	"fmt"
	"slices"
	"strings"
)

// option is one that was given, by its first name in the command's list.
type option struct{ name, value string }

// parseOptions splits arguments as getopt_long does. Each of known is an option's names, such as
// "-m --modify=", where the = says that it takes a value.
func parseOptions(args []string, known ...string) (options []option, operands []string, err error) {
	for len(args) > 0 {
		arg := args[0]
		args = args[1:]
		if arg == "--" {
			return options, append(operands, args...), nil
		}
		if len(arg) < 2 || arg[0] != '-' {
			operands = append(operands, arg)
			continue
		}
		given, value, hasValue := arg[:2], arg[2:], len(arg) > 2
		isLong := arg[1] == '-'
		if isLong {
			given, value, hasValue = strings.Cut(arg, "=")
		}
		i := slices.IndexFunc(known, func(names string) bool {
			return slices.Contains(strings.Fields(strings.TrimSuffix(names, "=")), given)
		})
		if i < 0 {
			return nil, nil, notModelled("the option " + given)
		}
		switch takesValue := strings.HasSuffix(known[i], "="); {
		case takesValue && !hasValue && len(args) == 0:
			return nil, nil, fmt.Errorf("%s needs a value", given)
		case takesValue && !hasValue:
			value, args = args[0], args[1:]
		case !takesValue && hasValue && (isLong || value[0] == '-'):
			return nil, nil, fmt.Errorf("%s takes no value", given)
		case !takesValue && hasValue:
			value, args = "", append([]string{"-" + value}, args...)
		}
		options = append(options, option{strings.TrimSuffix(strings.Fields(known[i])[0], "="), value})
	}
	return options, operands, nil
}

// find returns the value that an option was given last.
func find(options []option, name string) (value string, isGiven bool) {
	for _, o := range options {
		if o.name == name {
			value, isGiven = o.value, true
		}
	}
	return value, isGiven
}

func has(options []option, name string) bool {
	_, isGiven := find(options, name)
	return isGiven
}

// quietOptions change only what chmod, chown and chgrp print.
var quietOptions = []string{"-v --verbose", "-c --changes", "-f --silent --quiet", "--preserve-root"}
