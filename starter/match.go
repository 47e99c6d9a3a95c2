package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skyshard/internal/fault"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
)

func matchCommand() *cobra.Command {
	f, right := newJobFlags(spec.Match), newJobFlags(spec.Match)
	command := &cobra.Command{
		Use:   "match LEFT RIGHT --radius ANGLE --out DIR",
		Short: "Cross-match two catalogues; the same command again resumes",
		Long: "Find the rows of RIGHT that are close to each row of LEFT. The same command again resumes.\n\n" +
			"Each is a file, a directory, a glob in quotes, a Skyshard output or a HATS catalogue.\n" +
			"Flags about the input are for LEFT, and those that start with --right- for RIGHT.",
		Example: `  starter match targets.csv gaia-hats --radius 1arcsec --out matched
  starter match 'a/*.fits' b.vot --right-ra RAJ2000 --right-dec DEJ2000 --radius 2arcsec --join anti --out only-in-a`,
		Args: func(_ *cobra.Command, inputs []string) error {
			if listed := min(1, len(f.lists)) + min(1, len(right.lists)); listed > 0 && len(inputs)+listed != 2 {
				return errors.New("--from-list takes the place of LEFT, and --right-from-list that of RIGHT")
			} else if len(inputs)+listed != 2 {
				return fmt.Errorf("match takes LEFT and RIGHT, but was given %d inputs; put a glob in quotes", len(inputs))
			}
			return nil
		},
		RunE: func(command *cobra.Command, inputs []string) error {
			lefts := 1 - min(1, len(f.lists))
			second, err := right.complete(command.Context(), inputs[lefts:])
			if err != nil {
				return spec.Right.Reword(err)
			}
			settings := &f.request.Settings
			if settings.Neighbours < 1 {
				return fault.Usagef("--neighbours must be at least 1")
			}
			f.request.RightInputs, f.request.RightMaxRejects = second.Inputs, second.MaxRejects
			settings.Right = &spec.TableFlags{Options: second.Settings.Options, Columns: second.Settings.Columns, Where: second.Settings.Where}
			f.request.Checksums = second.Checksums
			return f.runAndPrint(command, inputs[:lefts])
		},
	}
	f.addCloseRows(command, func(flags *pflag.FlagSet, settings *spec.Settings) {
		settings.Find, settings.Join = spec.Nearest, spec.Inner
		flags.Var(oneOf(&settings.Find, spec.Nearest, spec.All, spec.OneToOne), "find", "each left row's closest right rows, all its close ones, or pairs that use no row twice")
		flags.IntVar(&settings.Neighbours, "neighbours", 1, "how many closest right rows, `K`, --find nearest gives")
		flags.Var(oneOf(&settings.Join, spec.Inner, spec.LeftJoin, spec.Anti), "join", "the left rows to give: those with a match, all, or those with none")
		addMaxNeighbours(flags, settings)
	})
	addForRight(command.Flags(), func(flags *pflag.FlagSet) {
		right.addColumns(flags)
		right.addWhere(flags, whereUsage)
		right.addPositionColumns(flags)
		right.addReading(flags)
		addMaxRejects(flags, &right.request.MaxRejects)
	})
	return command
}

// addForRight adds the flags that add does, each with right- in front.
func addForRight(flags *pflag.FlagSet, add func(*pflag.FlagSet)) {
	plain := pflag.NewFlagSet("right", pflag.ContinueOnError)
	plain.SortFlags = false
	add(plain)
	plain.VisitAll(func(flag *pflag.Flag) {
		usage := "--" + flag.Name + " for the RIGHT of a match"
		if value, _ := pflag.UnquoteUsage(flag); strings.Contains(flag.Usage, "`") {
			usage = "--" + flag.Name + " `" + value + "` for the RIGHT of a match"
		}
		flag.Name, flag.Usage = "right-"+flag.Name, usage
		flags.AddFlag(flag)
	})
}

func pairsCommand() *cobra.Command {
	f := newJobFlags(spec.Pairs)
	command := &cobra.Command{
		Use:     "pairs INPUT... --radius ANGLE --out DIR",
		Short:   "List the close pairs in a catalogue; the same command again resumes",
		Example: `  starter pairs examples/stars.csv --radius 5arcsec --out doubles`,
		Args:    f.needsInputs,
		RunE:    f.runAndPrint,
	}
	f.addCloseRows(command, addMaxNeighbours)
	return command
}

func groupsCommand() *cobra.Command {
	f := newJobFlags(spec.Groups)
	command := &cobra.Command{
		Use:     "groups INPUT... --radius ANGLE --out DIR",
		Short:   "Link close rows into friends-of-friends groups; the same command again resumes",
		Example: `  starter groups examples/stars.csv --radius 1arcsec --keep first --out distinct`,
		Args:    f.needsInputs,
		RunE:    f.runAndPrint,
	}
	f.addCloseRows(command, func(flags *pflag.FlagSet, settings *spec.Settings) {
		flags.Var(oneOf(&settings.Keep, spec.KeepFirst), "keep", "keep only the first row of each group, which removes duplicates")
	})
	return command
}

func addMaxNeighbours(flags *pflag.FlagSet, settings *spec.Settings) {
	flags.IntVar(&settings.MaxNeighbours, "max-neighbours", 0,
		fmt.Sprintf("where every close pair is looked at, refuse a row that has more than `N` close rows (default %d)", spec.DefaultMaxNeighbours))
}

// addCloseRows adds the flags of every job that finds close rows, and those of its own after the radius.
func (f *jobFlags) addCloseRows(command *cobra.Command, addOwn func(*pflag.FlagSet, *spec.Settings)) {
	flags, settings := command.Flags(), &f.request.Settings
	flags.Var(parsedBy(&settings.Radius, sky.ParseAngle, ""), "radius", "rows are close if at most this `ANGLE` apart, such as 1arcsec (required)")
	cobra.CheckErr(command.MarkFlagRequired("radius"))
	addOwn(flags, settings)
	f.addCells(command)
	flags.Lookup("format").Usage = "output format (default: CSV if every input is text, and otherwise Parquet)"
	f.addWhere(flags, whereUsage)
	f.addPosition(flags)
	f.addInput(flags)
}
