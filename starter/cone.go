package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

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
		Short:   "Print the rows of an output that lie within a circle",
		Example: "  starter cone out --at 80.9,-69.8 --radius 30arcmin\n  starter cone out --at 0,90 --radius 5deg --files",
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
			if !filesOnly {
				return search.WriteRows(command.Context(), os.Stdout)
			}
			for _, file := range search.Files {
				fmt.Println(storage.Join(dir, file.Path))
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.Var(parsedBy(&centre, parsePosition, ""), "at", "the centre, as `RA,DEC` in ICRS degrees (required)")
	flags.Var(parsedBy(&radius, sky.ParseAngle, ""), "radius", "an `ANGLE` such as 0.1deg, 1arcmin or 5arcsec (required)")
	flags.BoolVar(&filesOnly, "files", false, "print only the paths of the files that the circle touches")
	cobra.CheckErr(errors.Join(command.MarkFlagRequired("at"), command.MarkFlagRequired("radius")))
	return command
}

func parsePosition(typed string) (sky.Position, error) {
	left, right, _ := strings.Cut(typed, ",")
	ra, errRA := strconv.ParseFloat(strings.TrimSpace(left), 64)
	dec, errDec := strconv.ParseFloat(strings.TrimSpace(right), 64)
	if errRA == nil && errDec == nil && coords.InRange(ra, dec) {
		return sky.At(ra, dec), nil
	}
	return sky.Position{}, errors.New("it must be RA,DEC in degrees, with RA from -180 to 360 and Dec from -90 to 90")
}
