package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"

	"skyshard/internal/embedded"
	"skyshard/internal/fault"
	"skyshard/internal/rundir"
)

func serveCommand() *cobra.Command {
	options := embedded.Options{LongLived: true}
	var verbose bool
	command := &cobra.Command{
		Use:   "serve",
		Short: "Run a long-lived Temporal server and web UI, for a small cluster",
		Long: "Run a long-lived Temporal server and web UI, for workers and starters to use with --address.\n" +
			"It has no authentication, so it binds loopback unless --ip says otherwise.",
		Example: "  starter serve\n  starter serve --ip 0.0.0.0 --data /var/lib/skyshard",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			ip := net.ParseIP(options.IP)
			if ip == nil {
				return fault.Usagef("--ip %q is not an IP address", options.IP)
			}
			if !ip.IsLoopback() {
				newConsole(false).warn("binding " + options.IP + " with no authentication or TLS: anyone who reaches these ports can start, read and cancel runs, " +
					"and use every location that the workers allow")
			}
			if options.Dir == "" {
				options.Dir = filepath.Join(rundir.Root(), "serve")
			}
			if options.Dir, err = filepath.Abs(options.Dir); err != nil {
				return err
			}
			unlock, err := rundir.Dir(options.Dir).Lock(command.Context())
			if err != nil {
				return fmt.Errorf("%s: %w; choose another --data", options.Dir, err)
			}
			defer unlock()
			if options.Logger, err = runLogger(rundir.Dir(options.Dir), verbose); err != nil {
				return err
			}
			server, err := embedded.Start(options)
			if err != nil {
				return err
			}
			fmt.Printf("Temporal service: %s\nTemporal UI: %s\n", server.Address, server.UI)
			fmt.Fprintln(os.Stderr, "Press Ctrl-C to stop.")
			<-command.Context().Done()
			return server.Stop()
		},
	}
	flags := command.Flags()
	flags.StringVar(&options.IP, "ip", embedded.Loopback, "`ADDRESS` to bind")
	flags.IntVar(&options.Port, "port", 7233, "`PORT` of the service; 0 takes any that is free")
	flags.IntVar(&options.UIPort, "ui-port", embedded.DefaultUIPort, "`PORT` of the UI; another is used if it is taken")
	flags.StringVar(&options.Dir, "data", "", "`DIR` for the database and the log (default: in the user's state directory)")
	flags.StringVar(&options.Namespace, "namespace", client.DefaultNamespace, "`namespace` to create")
	flags.BoolVar(&verbose, "verbose", false, "log to stderr instead of the log file")
	return command
}
