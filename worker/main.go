// Command worker does Skyshard's work for a Temporal service. Start as many as
// there are machines to spare. It does not link the Temporal server.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"skyshard/internal/fault"
	"skyshard/internal/shell"
	"skyshard/internal/storage"
	"skyshard/internal/storage/router"
	"skyshard/internal/version"
	"skyshard/service"
)

type options struct {
	service.Flags
	allow          []string
	slots          int
	drain          time.Duration
	metricsAddress string
	logLevel       string
}

func main() {
	shell.RunningAsWorker(os.Args[0])
	service.PaceCollector()
	var o options
	command := &cobra.Command{
		Use:   shell.WorkerName + " --address HOST:PORT --allow PREFIX...",
		Short: "Do Skyshard's work for a Temporal service",
		Example: shell.Examples("  worker --address temporal:7233 --allow hdfs://namenode:8020/catalogues\n" +
			"  worker --address temporal:7233 --allow /mnt/shared/in /mnt/shared/out --metrics 127.0.0.1:9090"),
		Version: version.String(), SilenceErrors: true, SilenceUsage: true,
		RunE: func(command *cobra.Command, morePrefixes []string) error {
			return o.run(command.Context(), morePrefixes)
		},
	}
	command.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return fault.Mark(fault.Usage, err) })
	flags := command.Flags()
	o.Add(flags)
	flags.StringArrayVar(&o.allow, "allow", nil, "a `PREFIX`, path or URL, that the worker may read and write below; repeat it or list several")
	flags.IntVar(&o.slots, "slots", 0, "activities to run at once (default: the cores, plus 1)")
	flags.DurationVar(&o.drain, "drain", time.Minute, "how long running activities get to finish after SIGTERM")
	flags.StringVar(&o.metricsAddress, "metrics", "", "serve Prometheus metrics at `HOST:PORT`/metrics")
	flags.StringVar(&o.logLevel, "log-level", "info", "`LEVEL` of the JSON log on stderr: debug, info, warn or error")

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := command.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, shell.WorkerName+":", err)
		os.Exit(fault.ExitCode(err))
	}
}

func (o *options) check(morePrefixes []string) (level zapcore.Level, err error) {
	if o.Address == "" || len(o.allow) == 0 || o.slots < 0 {
		return level, fault.Usagef("--address and --allow are required, and --slots cannot be negative; see %s --help", shell.WorkerName)
	}
	if o.slots == 0 {
		o.slots = service.DefaultSlots()
	}
	if o.allow, err = storage.CanonicalAll(append(o.allow, morePrefixes...)); err != nil {
		return level, err
	}
	level, err = zapcore.ParseLevel(o.logLevel)
	return level, fault.Mark(fault.Usage, err)
}

func (o *options) run(ctx context.Context, morePrefixes []string) error {
	level, err := o.check(morePrefixes)
	if err != nil {
		return err
	}
	logger := service.NewLogger(os.Stderr, level)
	var metrics client.MetricsHandler
	if o.metricsAddress != "" {
		if metrics, err = serveMetrics(o.metricsAddress, logger); err != nil {
			return err
		}
	}
	connection, err := o.dialPatiently(ctx, logger, metrics)
	if err != nil {
		return err
	}
	defer connection.Close()
	logger.Info("Serving.", zap.String("version", version.String()), zap.Strings("allow", o.allow), zap.Int("slots", o.slots))
	stop := make(chan any)
	context.AfterFunc(ctx, func() {
		logger.Info("Draining.", zap.Duration("limit", o.drain))
		close(stop)
	})
	return service.NewWorker(connection, o.TaskQueue, router.New().Only(o.allow), o.slots, o.drain).Run(stop)
}

// dialPatiently lets a worker start before its service does.
func (o *options) dialPatiently(ctx context.Context, logger *zap.Logger, metrics client.MetricsHandler) (client.Client, error) {
	for deadline := time.Now().Add(30 * time.Second); ; {
		connection, err := o.Dial(ctx, logger, metrics)
		if err == nil || time.Now().After(deadline) {
			return connection, err
		}
		logger.Warn("Temporal cannot be reached yet.", zap.Error(err))
		select {
		case <-ctx.Done():
			return nil, errors.Join(err, ctx.Err())
		case <-time.After(time.Second):
		}
	}
}
