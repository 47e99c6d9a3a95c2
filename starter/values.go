package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value   *T
	allowed []T
}

func oneOf[T ~string](value *T, allowed ...T) pflag.Value { return choice[T]{value, allowed} }

func (c choice[T]) String() string { return string(*c.value) }
func (c choice[T]) Type() string   { return strings.Join(c.words(), "|") }

func (c choice[T]) words() (words []string) {
	for _, word := range c.allowed {
		words = append(words, string(word))
	}
	return words
}

func (c choice[T]) Set(typed string) error {
	*c.value = T(strings.ToLower(typed))
	if !slices.Contains(c.allowed, *c.value) {
		return fmt.Errorf("it must be one of %s", strings.Join(c.words(), ", "))
	}
	return nil
}

// offerChoices lets the shell complete the words of choice flags.
func offerChoices(command *cobra.Command) {
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if c, ok := flag.Value.(interface{ words() []string }); ok {
			cobra.CheckErr(command.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(c.words(), cobra.ShellCompDirectiveNoFileComp)))
		}
	})
}

// parsed is a flag whose text a function turns into its value.
type parsed[T any] struct {
	value *T
	parse func(string) (T, error)
	text  string
}

func parsedBy[T any](value *T, parse func(string) (T, error), defaultText string) pflag.Value {
	p := &parsed[T]{value: value, parse: parse}
	if defaultText != "" {
		cobra.CheckErr(p.Set(defaultText))
	}
	return p
}

func (p *parsed[T]) String() string { return p.text }
func (*parsed[T]) Type() string     { return "value" }

func (p *parsed[T]) Set(typed string) (err error) {
	p.text = typed
	*p.value, err = p.parse(typed)
	return err
}

func parseSize(typed string) (int64, error) {
	size, err := humanize.ParseBytes(typed)
	// The library drops commas, which would read 1,5GiB as 15.
	if err != nil || size == 0 || size > math.MaxInt64/4 || strings.Contains(typed, ",") {
		return 0, fmt.Errorf("%q is not a size such as 64KiB, 128MiB or 1GB", typed)
	}
	return int64(size), nil
}
