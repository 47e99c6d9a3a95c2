package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"skyshard/internal/catalog/sqlschema"
	"skyshard/internal/catalog/text"
	"skyshard/internal/column"
	"skyshard/internal/coords"
	"skyshard/internal/fault"
	"skyshard/internal/job"
	"skyshard/internal/sky"
	"skyshard/internal/spec"
	"skyshard/internal/storage"
)

// jobFlags turns the flags of a command that reads inputs into a request.
type jobFlags struct {
	launcher
	request spec.Spec
	schema  string
	lists   []string
}

func newJobFlags(kind spec.Kind) *jobFlags {
	return &jobFlags{request: spec.Spec{Settings: spec.Settings{Kind: kind}}}
}

func (f *jobFlags) addOutput(command *cobra.Command) {
	flags, settings := command.Flags(), &f.request.Settings
	flags.StringVar(&f.request.Output, "out", "", "output `DIR`, a path or URL (required)")
	flags.BoolVar(&f.request.Overwrite, "overwrite", false, "start afresh, and replace an earlier Skyshard output but nothing else")
	f.addColumns(flags)
	flags.StringVar(&settings.Index, "index", "", "also build an index of the ids in `COLUMN`, for lookup and lsdb's id_search")
	flags.IntVar(&settings.CompressionLevel, "compression-level", 0, "zstd `LEVEL` of Parquet files, 1 to 22 (default 1)")
	cobra.CheckErr(command.MarkFlagRequired("out"))
}

func (f *jobFlags) addColumns(flags *pflag.FlagSet) {
	flags.StringSliceVar(&f.request.Settings.Columns, "columns", nil, "keep only these `NAMES` or 1-based positions, separated by commas")
}

const whereUsage = "keep only the rows where `EXPR` holds; may be repeated"

func (f *jobFlags) addWhere(flags *pflag.FlagSet, usage string) {
	flags.StringArrayVar(&f.request.Settings.Where, "where", nil, usage)
}

func (f *jobFlags) addPosition(flags *pflag.FlagSet) {
	settings := &f.request.Settings
	settings.Frame = sky.ICRS
	flags.Var(oneOf(&settings.Frame, sky.ICRS, sky.Ecliptic, sky.Galactic), "frame", "frame that cells are drawn in; rows are unchanged")
	f.addPositionColumns(flags)
}

func (f *jobFlags) addPositionColumns(flags *pflag.FlagSet) {
	settings := &f.request.Settings
	flags.StringVar(&settings.RA, "ra", "", "right ascension `COLUMN`, by name or 1-based position, or its parts as in RAh,RAm,RAs (default: detected)")
	flags.StringVar(&settings.Dec, "dec", "", "declination `COLUMN`, or its parts as in DE-,DEd,DEm,DEs (default: detected)")
	flags.Var(parsedBy(&settings.Unit, coords.ParseUnit, ""), "ra-unit", "`UNIT` of RA: deg, hour, rad, arcsec, mas...; any but hour covers Dec too (default: as stated, else deg)")
	flags.Var(parsedBy(&settings.InputFrame, coords.ParseFrame, ""), "input-frame", "`FRAME` of the input's positions: icrs, fk5, fk4, fk4@EPOCH, galactic or ecliptic (default: as stated, else icrs)")
}

// addInput adds the flags that say how to read the input, and how to run.
func (f *jobFlags) addInput(flags *pflag.FlagSet) {
	f.addReading(flags)
	flags.Var(parsedBy(&f.request.RangeBytes, parseSize, ""), "range-size", "`SIZE` of input that one activity reads (default: 8 to 128 MiB)")
	addMaxRejects(flags, &f.request.MaxRejects)
	f.addFlags(flags, job.HasOutput(&f.request))
}

func (f *jobFlags) addReading(flags *pflag.FlagSet) {
	settings := &f.request.Settings
	f.addFromList(flags)
	flags.StringVar(&f.schema, "schema", "", "`FILE` with a SQL CREATE TABLE that gives the columns' names and types")
	flags.Var(parsedBy(&settings.Delimiter, text.ParseDelimiter, ""), "delimiter", "`NAME`: comma, tab, semicolon, pipe, whitespace or a character (default: detected)")
	flags.Var(oneOf(&settings.Header, "yes", "no"), "header", "whether a line names the columns (default: detected)")
	flags.IntVar(&settings.SkipRows, "skip-rows", 0, "`N` lines to pass over at the top of each file")
	flags.Var(oneOf(&settings.Quote, "double", "none"), "quote", "whether double quotes enclose fields (default: detected)")
	flags.Var(oneOf(&settings.Escape, "backslash", "none"), "escape", "whether a backslash escapes, as in MySQL dumps (default: detected)")
	flags.Var(oneOf(&settings.Decimal, "point", "comma"), "decimal", "the decimal mark (default: detected)")
	flags.StringArrayVar(&settings.Nulls, "null", nil, "another `TEXT` that means null; may be repeated")
	flags.IntVar(&settings.HDU, "hdu", 0, "read the table in FITS extension `N` (default: the first table)")
	flags.StringVar(&settings.Table, "table", "", "read `TABLE` of each FITS, VOTable or VizieR file: a name, a number from 1, or all (default: the first)")
	flags.StringVar(&settings.Readme, "readme", "", "the ReadMe `FILE` that describes CDS tables (default: the one beside them)")
	flags.BoolVar(&settings.PathColumns, "path-columns", false, "add key=value directories to text rows as columns; typed input always has them")
}

func (f *jobFlags) addScratch(flags *pflag.FlagSet) {
	flags.StringVar(&f.request.Scratch, "scratch", "", "`DIR` for temporary checkpoints, which every worker must reach (needed with --address)")
}

func addMaxRejects(flags *pflag.FlagSet, limit *spec.RejectLimit) {
	flags.Var(parsedBy(limit, func(typed string) (spec.RejectLimit, error) {
		_, err := spec.RejectLimit(typed).Of(0)
		return spec.RejectLimit(typed), err
	}, ""), "max-rejects", "`N` rows, or N%, that may be rejected (default: the larger of 100 and 5%)")
}

// run completes the request and runs it. The result is nil after --detach.
func (f *jobFlags) run(ctx context.Context, inputs []string) (*spec.Result, error) {
	request, err := f.complete(ctx, inputs)
	if err != nil {
		return nil, err
	}
	return f.launch(ctx, request)
}

func (f *jobFlags) complete(ctx context.Context, inputs []string) (request spec.Spec, err error) {
	request = f.request
	if request.Inputs, err = storage.CanonicalAll(inputs); err != nil {
		return request, err
	}
	for _, list := range f.lists {
		if err := addListed(ctx, &request, list); err != nil {
			return request, fmt.Errorf("--from-list: %w", err)
		}
	}
	for _, location := range []*string{&request.Output, &request.Scratch, &request.Settings.Readme} {
		if *location != "" {
			if *location, err = storage.Canonical(*location); err != nil {
				return request, err
			}
		}
	}
	for i, name := range request.Settings.Columns {
		request.Settings.Columns[i] = strings.TrimSpace(name)
	}
	if f.schema != "" {
		if request.Settings.Schema, err = readSchema(ctx, f.schema); err != nil {
			return request, fmt.Errorf("--schema %s: %w", f.schema, err)
		}
	}
	return request, nil
}

func readSchema(ctx context.Context, typed string) ([]column.Column, error) {
	const maxSchemaBytes = 4 << 20
	location, err := storage.Canonical(typed)
	if err != nil {
		return nil, err
	}
	sql, err := readSmallFile(ctx, location, maxSchemaBytes)
	if err != nil {
		return nil, err
	}
	columns, err := sqlschema.Parse(string(sql))
	return columns, fault.Mark(fault.Permanent, err)
}

func (f *jobFlags) runAndPrint(command *cobra.Command, inputs []string) error {
	result, err := f.run(command.Context(), inputs)
	if err != nil {
		return err
	}
	return printOutput(result, f.asJSON)
}
