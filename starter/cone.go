package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"skyshard/internal/cone"
	"skyshard/internal/coords"
	"skyshard/internal/sky"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
)

func coneCommand() *cobra.Command {
	var centre sky.Position
	var radius float64
	var filesOnly bool
	command := &cobra.Command{
		Use:     "cone DIR --at RA,DEC --radius ANGLE",
		Short:   "Print the rows of an output, or of any HATS catalogue, that lie within a circle",
		Example: "  starter cone out --at 80.9,-69.8 --radius 30arcmin\n  starter cone out --at 05:23:34,-69:45:22 --radius 5deg --files",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			dir, err := storage.Canonical(args[0])
			if err != nil {
				return err
			}
			search, err := cone.New(command.Context(), router.New(), dir, centre, radius)
			if err != nil {
				return err
			}
			return printFound(command.Context(), search, filesOnly)
		},
	}
	flags := command.Flags()
	flags.Var(parsedBy(&centre, parsePosition, ""), "at", "the centre, as `RA,DEC` in ICRS: degrees, or sexagesimal with RA in hours (required)")
	flags.Var(parsedBy(&radius, sky.ParseAngle, ""), "radius", "an `ANGLE` such as 0.1deg, 1arcmin or 5arcsec (required)")
	flags.BoolVar(&filesOnly, "files", false, "print only the paths of the files that the circle touches")
	cobra.CheckErr(errors.Join(command.MarkFlagRequired("at"), command.MarkFlagRequired("radius")))
	return command
}

func parsePosition(typed string) (sky.Position, error) {
	p, err := coords.ParsePosition(typed)
	if err != nil {
		return p, fmt.Errorf("%w; it must be RA,DEC in degrees, with RA from -180 to 360 and Dec from -90 to 90, or sexagesimal as in 05:23:34.5,-69:45:22", err)
	}
	return p, nil
}

// printFound prints the rows that a search finds, or only their files.
func printFound(ctx context.Context, search cone.Search, filesOnly bool) error {
	if filesOnly {
		for _, location := range search.Locations() {
			fmt.Println(location)
		}
		return nil
	}
	warnings, err := search.WriteRows(ctx, os.Stdout)
	for _, warning := range warnings {
		newConsole(true).warn(warning)
	}
	return err
}
